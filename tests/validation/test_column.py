import numpy as np
import openturns as ot
import pytest

from charline.estimators.form import form
from charline.physics.column.modes import MODES
from charline.validation.column import RANDOM, Cases, figures, minutes_to_target

WIDTHS, DEPTHS = np.array([[20.0, 18, 16, 13, 9], [20, 22, 25, 31, 45]])

# Minutes until β = 2, from a separate SciPy calculation. Zero stands for "never above 2".
CHECK = {
    "compression": (88.7, 86.6, 82.0, 70.0, 50.0),
    "bending_x": (40.1, 43.5, 48.1, 51.1, 44.0),
    "bending_y": (40.1, 34.8, 29.6, 20.0, 5.2),
    "stability_x": (17.8, 22.6, 29.4, 37.7, 38.4),
    "stability_y": (17.8, 11.2, 4.7, 0, 0),
}


def test_only_the_known_figures_disagree():
    found = figures()
    assert len(found) == 15 + 5 + 3 + 12
    assert [figure for figure in found if figure.agrees == bool(figure.known)] == []


@pytest.mark.parametrize("mode", MODES)
def test_every_section_against_a_separate_calculation(mode):
    np.testing.assert_allclose(minutes_to_target(mode, WIDTHS, DEPTHS), CHECK[mode], atol=0.06)


def test_the_two_narrow_sections_are_unsafe_cold():
    beta = Cases("stability_y", WIDTHS[3:], DEPTHS[3:], np.zeros(2)).beta()
    np.testing.assert_allclose(beta, [1.05, -2.29], atol=0.006)


@pytest.mark.parametrize("mode", MODES)
def test_the_char_rate_becomes_the_most_important_variable(mode):
    cases = Cases(mode, np.full(2, 16.0), np.full(2, 25.0), np.array([0.0, 90.0]))
    cold, late = (RANDOM[k] for k in abs(form(cases.limit_state, [0, 1]).alpha).argmax(axis=0))
    assert cold in ("live_load", "wind_load")
    assert late == "char_rate"


def test_beta_agrees_with_openturns_on_eq_21_as_printed():
    def lognormal(mean, sd):
        return ot.LogNormalMuSigma(mean, sd).getDistribution()

    inputs = ot.JointDistribution(
        [
            ot.Normal(50, 10),
            ot.GumbelMuSigma(125, 31.25).getDistribution(),
            *(
                lognormal(*pair)
                for pair in [(6.39, 1.28), (0.6, 0.1), (20.67, 2.54), (62, 6.4), (1, 0.1)]
            ),
        ]
    )
    formula = """
        var b := 0.2 - 2 * c * 15 / 1000; var n := p + q;
        var euler := pi_^2 * m * 1e6 * b^4 / 12 / 25;
        var lasting := p + 0.5 * q;
        var ecc := w * 25 / 8 / n + 5 / 300 * exp(0.8 * lasting / (euler - lasting));
        g := 1 - x * (n / b^2 + n * ecc * euler / (euler - n) * 6 / b^3) / (f * 1000);
    """
    g = ot.SymbolicFunction(["p", "q", "w", "c", "m", "f", "x"], ["g"], formula)
    event = ot.ThresholdEvent(ot.CompositeRandomVector(g, ot.RandomVector(inputs)), ot.Less(), 0)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(inputs.getMean())
    analysis = ot.FORM(solver, event)
    analysis.run()
    beta = Cases("stability_y", WIDTHS[:1], DEPTHS[:1], np.array([15.0])).beta()
    assert beta[0] == pytest.approx(analysis.getResult().getHasoferReliabilityIndex(), abs=1e-4)

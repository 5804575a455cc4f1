import numpy as np
import pytest
from scipy import stats

from charline.validation._joist_tests import read_table, regression
from charline.validation.figure import Figure
from charline.validation.joist import (
    HIGH,
    LOW,
    MODES,
    TABLE_2,
    figures,
    fitted_gamma,
    minutes_at_stress,
)


@pytest.fixture(scope="module")
def found():
    return {figure.name: figure for figure in figures()}


def test_only_the_known_figures_disagree(found):
    assert len(found) == 106
    assert [name for name, figure in found.items() if figure.agrees == bool(figure.known)] == []


def test_a_lower_bound_has_one_side():
    agrees = [Figure("Time", 20, t, "min", 0, at_least=True).agrees for t in (25, 19.9, np.nan)]
    assert agrees == [True, False, False]


def test_the_stress_against_the_beam_formula(found):
    exact = 44.3 * 16 / 144 * 156**2 / 8 / (1.47 * 9.02**2 / 6)
    assert found["Bending stress at 40 psf"].product == pytest.approx(exact)


@pytest.mark.parametrize("stress", [250, 745, 1500])
def test_the_time_at_a_stress_solves_eq_1(stress):
    b, d, t = 1.47, 9.02, minutes_at_stress(stress, 6000, 0.23)
    capacity = 6000 * (b - 0.05 * t) * (d - 0.025 * t) ** 2
    assert capacity == pytest.approx(stress * b * d**2 * (1 + 0.23 * t * (b + 2 * d) / (b * d)))


@pytest.mark.parametrize(
    ("label", "load", "share"), [("low load", LOW, 0.991), ("high load", HIGH, 0.993)]
)
def test_a_slightly_lower_stress_explains_table_2(label, load, share):
    gammas = [fitted_gamma(mode, (load,), 5280 / share, 0.025) for mode in MODES]
    np.testing.assert_allclose(gammas, TABLE_2[label], atol=2e-4)


def test_eq_4_against_scipy():
    table = read_table("joist/char-rates.csv")
    line = stats.linregress(table["density [pcf]"], table["char_rate [in/h]"])
    coefficients, s, r2 = regression(table, "char_rate [in/h]", "density [pcf]")
    scatter = line.stderr * table["density [pcf]"].std() * np.sqrt(19)
    np.testing.assert_allclose(
        [*coefficients, s, r2], [line.intercept, line.slope, scatter, line.rvalue**2]
    )


def test_eq_2_as_printed_is_nearly_as_likely_as_the_best_fit(found):
    strengths = read_table("joist/strengths.csv")["strength [psi]"].to_numpy()
    names = ("shape, by maximum likelihood", "location", "scale")
    best = [found[f"Eq. 2: {name}"].product for name in names]
    paper, product = (stats.weibull_min.nnlf(p, strengths) for p in ((2.2, 270, 5630), best))
    assert 0 < paper - product < 0.03

import numpy as np
import pytest
from scipy import stats

from charline.physics.tension.kernel import make_kernel
from charline.validation.tension import figures, published_inputs, reliability_index


def test_only_the_known_figures_disagree():
    assert [figure.name for figure in figures() if figure.agrees == bool(figure.known)] == []


def test_the_temperature_at_failure_against_eq_22():
    # The paper's 10 min at 0.2 kN/s is a strength of 38.5 MPa.
    x = published_inputs(
        strength=38.5e6, temperature=423, load_rate=(1850, 200, 67), load_start=1500
    )
    t = make_kernel("platen").times(x)[0]
    celsius = 19.85 + (0.66514 * 130 + 0.011514 * t) * (1 - np.exp(-0.002242 * t / 0.66514))
    (figure,) = (figure for figure in figures() if figure.paper == 125)
    assert figure.product == pytest.approx(celsius.mean(), abs=0.02)


@pytest.mark.parametrize("shape", [2, 4.5, 8])
@pytest.mark.parametrize(("grade", "celsius"), [("2400f", 155), ("1650f", 152)])
def test_five_percent_fail_at_the_same_temperature_whatever_the_shape(grade, celsius, shape):
    cooler, hotter = (reliability_index(grade, celsius + d, 2700, shape) for d in (-0.5, 0.5))
    assert cooler > stats.norm.isf(0.05) > hotter


def test_quadrature_matches_simulated_failure_times():
    u = stats.qmc.Sobol(3, seed=1).random(2**15).T
    x = published_inputs(
        strength=24.78e6 * (np.log1p(-u[0]) / np.log(0.95)) ** (1 / 4.5),
        temperature=273.15 + stats.norm.ppf(u[1], 225, 0.05 * 225),
        stress=stats.norm.ppf(u[2], 8.26e6, 0.15 * 8.26e6),
    )
    simulated = stats.norm.isf((make_kernel().times(x) <= 600).mean())
    assert reliability_index("2400f", 225, 600, 4.5, 0.05, 0.15) == pytest.approx(
        simulated, abs=0.01
    )


def test_beta_falls_with_temperature_time_and_grade():
    beta = [
        [[reliability_index(grade, c, t) for t in (60, 600, 3600)] for c in (150, 200, 250)]
        for grade in ("2400f", "1650f")
    ]
    for axis in range(3):
        assert (np.diff(beta, axis=axis) < 0).all()


def changes(grade, celsius, time):
    plain = reliability_index(grade, celsius, time)
    return (
        abs(reliability_index(grade, celsius, time, temperature_cov=0.05) - plain),
        abs(reliability_index(grade, celsius, time, stress_cov=0.15) - plain),
    )


@pytest.mark.parametrize("grade", ["2400f", "1650f"])
def test_temperature_scatter_matters_most_when_hot_and_neither_much_at_150(grade):
    by_temperature, by_stress = changes(grade, 250, 60)
    assert by_temperature > 2 * by_stress
    assert max(changes(grade, 150, 600)) < 0.07

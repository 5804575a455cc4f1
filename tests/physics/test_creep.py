"""The creep kernel against Nielsen's equations by SciPy quadrature, and against its contract."""

import math

import numpy as np
import pytest
from scipy.integrate import quad

from charline.physics.creep.kernel import INPUTS, KERNEL, STRENGTH, STRESS


def piece(stress=0.7, power=0.25):
    return np.array([[1.0, stress, 0.2, 1.0, power, 1.0]]).T


def random_inputs(count, seed):
    """About a fifth of the pieces are at the highest strength level."""
    rng = np.random.default_rng(seed)
    strength = 40e6 * rng.lognormal(0, 0.6, count)
    stress, level = strength * rng.uniform(0.05, 0.99, count), rng.uniform(0.05, 0.79, count)
    relaxation, power = rng.lognormal(14, 2, count), rng.uniform(0.05, 0.999, count)
    return np.array([strength, stress, level, relaxation, power, np.full(count, 40e6)])


def paper_life(strength, stress, median_level, relaxation, b, median):
    fl, sl = min(median_level * strength / median, 0.8), stress / strength
    cosine, beta = math.cos(math.pi * fl * sl / 2), (4 - b) / 5
    a = math.log(math.cos(math.pi * fl / 2)) / math.log(cosine)
    big_b, q = beta + (1 - beta) * cosine, ((1 + b) * (2 + b) / 2) ** (1 / b)
    h = quad(lambda x: x ** (1 / b) / (1 + x), 0, max(a * big_b - 1, 0), epsabs=0, epsrel=1e-11)[0]
    return relaxation * ((a - 1) ** (1 / b) + big_b * q / (1 - cosine) * h)


def log_differences(function, x):
    factors = np.exp(1e-7 * np.eye(len(x)))[:, :, None]
    return np.array([function(x * factor) - function(x / factor) for factor in factors]) / 2e-7


def test_lifetimes_match_quadrature_for_any_creep_power():
    x = random_inputs(2000, seed=1)
    np.testing.assert_allclose(KERNEL.times(x)[0], [paper_life(*row) for row in x.T], rtol=1e-6)


@pytest.mark.parametrize("stress", [0.98, 0.999, 0.999999])
def test_no_cancellation_near_the_short_term_strength(stress):
    life = KERNEL.times(piece(stress))[0, 0]
    assert life == pytest.approx(paper_life(*piece(stress)[:, 0]), rel=1e-6, abs=0)


def test_time_derivatives_match_differences():
    x = random_inputs(500, seed=2)
    times, by = KERNEL.times_and_gradients(x)
    expected = log_differences(lambda x: np.log(KERNEL.times(x)[0]), x)
    np.testing.assert_allclose(by[0] * x / times, expected, rtol=1e-5, atol=1e-5, equal_nan=False)


def test_margin_derivatives_match_differences():
    rows = np.vstack([random_inputs(500, seed=3), np.geomspace(1e-3, 1e12, 500)])
    by = KERNEL.margin_and_gradient(rows[:-1], rows[-1], 0)[1]
    expected = log_differences(lambda r: KERNEL.margin_and_gradient(r[:-1], r[-1], 0)[0], rows)
    np.testing.assert_allclose(by * rows, expected, atol=1e-7, equal_nan=False)


def test_margin_is_the_log_of_strength_over_the_strength_that_just_lasts():
    x = random_inputs(2000, seed=4)
    life = KERNEL.times(x)[0]
    x[STRENGTH] *= 3
    np.testing.assert_allclose(KERNEL.margin_and_gradient(x, life, 0)[0], math.log(3), atol=1e-13)


def test_margin_is_smooth_to_rounding_error_in_time():
    times = 20 * (1 + 1e-6 * np.arange(200))
    margin = KERNEL.margin_and_gradient(np.tile(piece(), 200), times, 0)[0]
    assert np.abs(np.diff(margin, 3)).max() < 1e-13


def test_margin_is_finite_far_into_the_tails():
    rng = np.random.default_rng(5)
    x = random_inputs(20000, seed=5)
    x[[0, 1, 3, 5]] *= rng.lognormal(0, 6, (4, 20000))
    x[[2, 4]] *= np.exp(-rng.exponential(1, (2, 20000)))
    x[STRESS, ::50] = 0
    times = np.exp(rng.uniform(-200, 200, 20000))
    times[::7], times[::11] = 0, np.inf
    margin, by = KERNEL.margin_and_gradient(x, times, 0)
    assert np.isfinite(margin).all()
    assert np.isfinite(by).all()


@pytest.mark.parametrize(("stress", "life"), [(1.0, 0), (1.5, 0), (100.0, 0), (0.0, math.inf)])
def test_failure_on_loading_and_never(stress, life):
    times, by = KERNEL.times_and_gradients(piece(stress))
    assert times[0, 0] == life
    assert not by.any()
    assert (KERNEL.margin_and_gradient(piece(stress), 0.0, 0)[0][0] <= 0) == (life == 0)


@pytest.mark.parametrize(
    ("name", "value"),
    [(name, value) for name in INPUTS for value in (np.nan, -1.0, np.inf)]
    + [("strength_level", 0.81), ("creep_power", 1.1), ("creep_power", 0.0)],
)
def test_an_impossible_input_spoils_only_its_own_sample(name, value):
    x = np.tile(piece(), 2)
    x[INPUTS.index(name), 0] = value
    np.testing.assert_array_equal(KERNEL.times(x)[0], [np.nan, KERNEL.times(piece())[0, 0]])
    alone = KERNEL.margin_and_gradient(piece(), 5.0, 0)[0][0]
    np.testing.assert_array_equal(KERNEL.margin_and_gradient(x, 5.0, 0)[0], [np.nan, alone])

"""The tension kernel against its contract."""

import numpy as np
import pytest
from tension_cases import FIRE, LOADS, SETUPS, random_inputs

from charline.physics.tension import kernel as tension
from charline.physics.tension.history import exposure_history
from charline.validation.tension import AREA, published_inputs


def log_differences(function, x, step):
    """Central differences by the logarithm of each row."""
    factors = np.exp(step * np.eye(len(x)))[:, :, None]
    return np.array([function(x * factor) - function(x / factor) for factor in factors]) / (
        2 * step
    )


def margin_of(kernel):
    return lambda rows: kernel.margin_and_gradient(rows[:-1], rows[-1], 0)[0]


@pytest.mark.parametrize("name", SETUPS)
def test_margin_derivatives_match_differences(name):
    kernel, x = tension.make_kernel(*SETUPS[name]), random_inputs(100, seed=3)
    rows = np.vstack([x, np.random.default_rng(4).uniform(10, 4000, 100)])
    by = kernel.margin_and_gradient(x, rows[-1], 0)[1]
    expected = log_differences(margin_of(kernel), rows, 1e-7)
    np.testing.assert_allclose(by * rows, expected, rtol=1e-5, atol=1e-6, equal_nan=False)


@pytest.mark.parametrize("name", ["constant", "platen", "both tables"])
def test_time_derivatives_match_differences(name):
    kernel, x = tension.make_kernel(*SETUPS[name]), random_inputs(100, seed=5)
    x = x[:, kernel.times(x)[0] > 0]
    times, by = kernel.times_and_gradients(x)
    expected = log_differences(lambda x: np.log(kernel.times(x)[0]), x, 1e-6)
    np.testing.assert_allclose(by[0] * x / times, expected, rtol=1e-4, atol=1e-6, equal_nan=False)


@pytest.mark.parametrize("name", SETUPS)
def test_margin_changes_sign_at_failure(name):
    kernel, x = tension.make_kernel(*SETUPS[name]), random_inputs(300, seed=6)
    life = kernel.times(x)[0]
    for factor in (1.001, 2, 1000):
        assert (kernel.margin_and_gradient(x, life * factor, 0)[0] <= 0).all()
        assert (kernel.margin_and_gradient(x, life / factor, 0)[0][life > 0] > 0).all()


@pytest.mark.parametrize("row", range(12))
def test_margin_is_smooth_to_rounding_error(row):
    sample = published_inputs(temperature=500, stress=1e6, load_rate=200, load_start=1500)
    rows = np.tile(np.append(sample, 1750)[:, None], 200)
    rows[row] *= 1 + 1e-6 * np.arange(200)
    assert np.abs(np.diff(margin_of(tension.make_kernel("platen"))(rows), 3)).max() < 1e-12


@pytest.mark.parametrize("heating", ["constant", "platen"])
def test_margin_is_finite_far_into_the_tails(heating):
    rng = np.random.default_rng(7)
    x = random_inputs(5000, seed=7)
    spreads = np.array([3, 0.5, 8, 8, 2, 0.5, 0.5, 0.3, 3, 3, 2])[:, None]
    x *= np.exp(spreads * rng.standard_normal(x.shape))
    times = np.exp(rng.uniform(-30, 40, 5000)) * (rng.random(5000) > 0.05)
    margin, by = tension.make_kernel(heating).margin_and_gradient(x, times, 0)
    assert np.isfinite(margin).all()
    assert np.isfinite(by).all()
    assert (by[tension.STRENGTH] > 0).all()


def test_failure_on_loading_has_time_zero_and_no_slope():
    times, by = tension.make_kernel().times_and_gradients(published_inputs(stress=150e6))
    assert times[0, 0] == 0
    assert not by.any()


@pytest.mark.parametrize("name", tension.INPUTS)
@pytest.mark.parametrize("value", [np.nan, -1.0, np.inf])
def test_an_impossible_input_spoils_only_its_own_sample(name, value):
    kernel, x = tension.make_kernel("platen"), published_inputs(stress=[5e6, 5e6], temperature=500)
    alone = kernel.times(x)[0, 1]
    x[tension.INPUTS.index(name), 0] = value
    np.testing.assert_array_equal(kernel.times(x)[0], [np.nan, alone])
    assert np.isnan(kernel.margin_and_gradient(x, 100.0, 0)[0][0])


def test_results_do_not_depend_on_the_other_samples():
    kernel, x = tension.make_kernel("platen"), random_inputs(70, seed=8)
    x[tension.TEMPERATURE, ::2] = 293
    one_by_one = [kernel.times(sample[:, None])[0, 0] for sample in x.T]
    np.testing.assert_array_equal(kernel.times(x)[0], one_by_one)
    assert kernel.times(x[:, :0]).shape == (1, 0)


@pytest.mark.parametrize(("a1", "a3"), [(16400, 1.8e7), (12600, 1e4), (17600, 1e9)])
def test_consistent_a4_makes_the_standard_ramp_return_the_strength(a1, a3):
    a4 = tension.consistent_a4(np.array([a1, 1e10, a3, 0.035, 0.089]))
    life = tension.make_kernel().times(published_inputs(a1=a1, a3=a3, a4=a4, load_rate=200))
    assert life[0, 0] * 200 / AREA == pytest.approx(35e6, rel=1e-8)


def test_exposure_history():
    x = published_inputs(temperature=523, stress=1e6, load_rate=200, load_start=1500)
    kelvin, stress = exposure_history(tension.make_kernel("table", FIRE, LOADS), x, [150, 9000])
    np.testing.assert_allclose(kelvin[:, 0], [346.5, 540])
    np.testing.assert_allclose(stress[:, 0], [15e6, 10e6 + 200 * 7500 / AREA])
    # The paper gives the first rate of rise and the asymptote of Eq. 22.
    kelvin, _ = exposure_history(tension.make_kernel("platen"), x, [1e-3, 9000])
    rises = [0.002242 * 230 * 1e-3, 0.66514 * 230 + 0.011514 * 9000]
    np.testing.assert_allclose(kelvin[:, 0] - 293, rises, rtol=1e-5)

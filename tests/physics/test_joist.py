import kernel_checks as checks
import numpy as np
import pytest

from charline.physics.joist import KERNEL

COUNT = 300


@pytest.fixture(scope="module")
def x():
    """From nearly unloaded to failing cold, and from deep to flat sections."""
    low = np.array([0.02, 0.02, 1, 0.3, 1, 1, 5e6, 5e-6, 1e-7])[:, None]
    high = np.array([0.2, 0.4, 6, 0.6, 500, 5000, 70e6, 2e-5, 3e-4])[:, None]
    return low * (high / low) ** np.random.default_rng(0).random((9, COUNT))


def test_times_are_the_first_root_of_the_cubic(x):
    t = np.polynomial.Polynomial([0, 1])
    expected = []
    for b, d, span, spacing, dead, live, strength, rate, gamma in x.T:
        moment = (dead + live) * spacing * span**2 / 8
        cubic = strength * (b - 2 * rate * t) * (d - rate * t) ** 2
        cubic -= 6 * moment * (1 + gamma * t * (b + 2 * d) / (b * d))
        roots = [root.real for root in cubic.roots() if root.imag == 0]
        expected.append(min(roots) if cubic(0) > 0 else 0)
    assert 0 < expected.count(0) < COUNT / 2
    np.testing.assert_allclose(KERNEL.times(x)[0], expected, rtol=1e-8)


def test_an_unloaded_joist_lasts_until_it_has_burnt_away(x):
    unloaded = x.copy()
    unloaded[4:6] = 0
    np.testing.assert_allclose(KERNEL.times(unloaded)[0], np.minimum(x[0] / 2, x[1]) / x[7], 1e-7)


def test_derivatives_match_finite_differences(x):
    checks.assert_exact_derivatives(KERNEL, x, np.linspace(1, 6000, COUNT))


def test_margins_have_the_sign_of_failure_everywhere(x):
    checks.assert_margins_match_times(KERNEL, x)


def test_samples_do_not_affect_each_other(x):
    checks.assert_samples_are_separate(KERNEL, x)
    checks.assert_impossible_inputs_give_nan(KERNEL, x)


def test_the_wrong_number_of_rows_is_refused(x):
    with pytest.raises(ValueError, match="expected"):
        KERNEL.times(x[:-1])

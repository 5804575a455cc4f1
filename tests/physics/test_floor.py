import kernel_checks as checks
import numpy as np
import pytest
from scipy import integrate, optimize, stats

from charline.physics import joist
from charline.physics.floor import independent, shared

COUNT = 260  # more than one block
every_kernel = pytest.mark.parametrize(
    "kernel",
    [shared.KERNEL, independent.KERNEL, independent.KERNEL.part],
    ids=["shared", "independent", "part"],
)


@pytest.fixture(scope="module")
def floors():
    random = np.random.default_rng(0)
    return {
        "width": random.uniform(0.03, 0.15, COUNT),
        "depth": random.uniform(0.06, 0.3, COUNT),
        "span": 4.0,
        "spacing": 0.4,
        "dead_load": np.geomspace(1, 300, COUNT),
        "live_load": np.geomspace(1, 9000, COUNT),
        "gamma": random.uniform(0, 1e-4, COUNT),
        "strength": 2e6 + 39e6 * random.weibull(2.2, (12, COUNT)),
        "char_rate": random.lognormal(np.log(1e-5), 0.2, (12, COUNT)),
        "time_factor": random.lognormal(0, 0.1, (12, COUNT)),
        "load_imbalance": random.uniform(0, 0.3, COUNT),
    }


def test_independent_joists_fail_in_the_order_of_their_own_times(floors):
    own = []
    for j in range(12):
        values = floors | {name: floors[name][j] for name in ("strength", "char_rate")}
        times = joist.KERNEL.times(checks.rows_of(joist.KERNEL, values, COUNT))[0]
        own.append(times * floors["time_factor"][j])
    kernel = independent.KERNEL
    times = kernel.times(checks.rows_of(kernel, floors, COUNT))
    np.testing.assert_allclose(times, np.sort(own, axis=0)[:3], rtol=1e-12)
    first_joist = kernel.part.times(checks.rows_of(kernel.part, floors, COUNT))[0]
    np.testing.assert_allclose(first_joist, own[0], rtol=1e-12)


def test_sharing_joists_fail_when_their_summed_moments_run_out(floors):
    x = checks.rows_of(shared.KERNEL, floors, COUNT)

    def spare_moment(t, column, overload):
        b, d, span, spacing, dead, live, gamma = column[:7]
        char = column[19:31] * t
        section = np.maximum(b - 2 * char, 0) * np.maximum(d - char, 0) ** 2 / 6
        resistance = column[7:19] @ section / (1 + gamma * t * (b + 2 * d) / (b * d))
        return resistance - 12 * (dead + live) * spacing * span**2 / 8 * (1 + overload * column[31])

    overloads = np.subtract(shared.EXPECTED_LARGEST, shared.EXPECTED_LARGEST[2])
    for overload, times in zip(overloads, shared.KERNEL.times(x), strict=True):
        expected = [
            optimize.brentq(spare_moment, 0, 1e5, (c, overload))
            if spare_moment(0, c, overload) > 0
            else 0
            for c in x.T
        ]
        assert 0 < expected.count(0) < COUNT / 2
        np.testing.assert_allclose(times, expected, rtol=1e-9)


def test_equal_joists_that_share_perfectly_act_as_one(floors):
    values = floors | {"strength": 36e6, "char_rate": 1e-5, "load_imbalance": 0}
    one = joist.KERNEL.times(checks.rows_of(joist.KERNEL, values, COUNT))
    times = shared.KERNEL.times(checks.rows_of(shared.KERNEL, values, COUNT))
    np.testing.assert_allclose(times, np.repeat(one, 3, axis=0), rtol=1e-9)


def test_an_unloaded_floor_lasts_until_its_last_joist_has_burnt_away(floors):
    x = checks.rows_of(shared.KERNEL, floors | {"dead_load": 0, "live_load": 0}, COUNT)
    last = np.minimum(floors["width"] / 2, floors["depth"]) / floors["char_rate"].min(axis=0)
    np.testing.assert_allclose(shared.KERNEL.times(x) / last, 1, rtol=1e-7)


def test_the_constants_are_expected_normal_order_statistics():
    for k, constant in enumerate(shared.EXPECTED_LARGEST):
        share = stats.beta(12 - k, k + 1)
        mean = integrate.quad(
            lambda z, s=share: z * s.pdf(stats.norm.cdf(z)) * stats.norm.pdf(z), -9, 9
        )
        assert constant == pytest.approx(mean[0], abs=1e-9)


@every_kernel
def test_derivatives_match_finite_differences(kernel, floors):
    x = checks.rows_of(kernel, floors, COUNT)
    checks.assert_exact_derivatives(kernel, x, np.linspace(6000, 1, COUNT))


@every_kernel
def test_margins_have_the_sign_of_failure_everywhere(kernel, floors):
    checks.assert_margins_match_times(kernel, checks.rows_of(kernel, floors, COUNT))


@every_kernel
def test_samples_do_not_affect_each_other(kernel, floors):
    x = checks.rows_of(kernel, floors, COUNT)
    checks.assert_samples_are_separate(kernel, x)
    checks.assert_impossible_inputs_give_nan(kernel, x)

"""The tension kernel against SciPy, which integrates the paper's equations forwards in MPa."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from tension_cases import SETUPS, random_inputs

from charline.physics.tension import kernel as tension
from charline.physics.tension.history import damage_history
from charline.validation.tension import published_inputs as inputs


def scipy_solution(
    sample, heating, fire=None, loads=None, until=1e60, method="DOP853", rtol=1e-10, left=1e-9
):
    """The time and the bonds at failure or at `until`. It stops with `left` of the time to go."""
    strength, a1, a2, a3, a4, width, depth, surface, stress, rate, start = map(float, sample)
    strength, a4, stress, ramp = strength / 1e6, a4 * 1e6, stress / 1e6, rate / width / depth / 1e6

    def loss_and_z(t, f):
        kelvin = surface if fire is None else np.interp(t, *fire)
        if heating == "platen" and surface > 293.15:
            rise = 0.66514 * (surface - 293) + 0.011514 * t
            kelvin = 293 + rise * (1 - math.exp(-0.002242 * t / 0.66514))
        tau = (
            stress + ramp * max(t - start, 0) + (0 if loads is None else np.interp(t, *loads) / 1e6)
        )
        f = max(f, 1e-30)
        z = min(a4 * tau / f, 200)
        return math.exp(-a1 / kelvin) * (a2 + a3 * f * math.exp(z)), z

    def slope(t, f, origin):
        return [-loss_and_z(origin + t, f[0])[0]]

    def nearly_failed(t, f, origin):
        loss, z = loss_and_z(origin + t, f[0])
        return f[0] - left * t * loss * (1 + z)

    nearly_failed.terminal = True
    knots = {
        0.0,
        start,
        until,
        *(t for table in (fire, loads) if table is not None for t in table[0]),
    }
    f = strength / (math.exp(0.463 / strength) * (508.0 - 0.218 * strength))
    for origin, end in pairwise(sorted(t for t in knots if t <= until)):
        with np.errstate(over="ignore"):
            solution = solve_ivp(
                slope, (0, end - origin), [f], method, events=nearly_failed, args=(origin,),
                rtol=rtol, atol=rtol * f * 1e-3,
            )  # fmt: skip
        assert solution.success, solution.message
        if solution.status == 1:
            return origin + solution.t[-1], 0.0
        f = solution.y[0, -1]
    return until, f


def relative_errors(x, setup):
    exact = np.array([scipy_solution(sample, *setup)[0] for sample in x.T])
    times = tension.make_kernel(*setup).times(x)[0]
    return np.where((times == 0) & (exact < 1e-12), 0, np.abs(times / exact - 1))


@pytest.mark.parametrize("name", SETUPS)
def test_failure_times_match_scipy(name):
    assert relative_errors(random_inputs(12, seed=1), SETUPS[name]).max() < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("name", SETUPS)
def test_failure_times_match_scipy_in_a_large_sample(name):
    errors = relative_errors(random_inputs(300, seed=2), SETUPS[name])
    print(f"{name}: median {np.median(errors):.1e}, largest {errors.max():.1e}")
    assert errors.max() < 1e-4


@pytest.mark.parametrize("stress", [0.0, 1e6, 12e6, 30e6])
def test_long_lives_at_room_temperature(stress):
    assert relative_errors(inputs(stress=stress), SETUPS["constant"]).max() < 1e-4


@pytest.mark.parametrize("name", ["platen", "both tables"])
def test_damage_history_matches_scipy(name):
    x = inputs(
        strength=[30e6, 50e6], temperature=523, load_rate=[0, 67], load_start=1500, stress=2e6
    )
    kernel = tension.make_kernel(*SETUPS[name])
    for sample, life in zip(x.T, kernel.times(x)[0], strict=True):
        times = life * np.array([0, 0.3, 0.6, 0.9, 0.99, 1.01, 5])
        exact = [scipy_solution(sample, *SETUPS[name], until=t)[1] for t in times]
        history = damage_history(kernel, sample[:, None], times)[:, 0]
        np.testing.assert_allclose(history, exact, rtol=0, atol=1e-4 * exact[0])
        assert (history[-2:] == 0).all()


@pytest.mark.parametrize("kelvin", [423, 523])
@pytest.mark.parametrize("rate", [1850, 67])
def test_time_under_the_ramp_matches_scipy(kelvin, rate):
    """The 1,500 s of heating would hide an error in the short ramp."""
    x = inputs(strength=[12e6, 70e6], temperature=kelvin, load_rate=rate, load_start=1500)
    exact = np.array([scipy_solution(sample, "platen")[0] for sample in x.T])
    times = tension.make_kernel("platen").times(x)[0]
    np.testing.assert_allclose(times - 1500, exact - 1500, rtol=1e-4)

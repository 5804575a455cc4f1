"""Failure times of the paper's test design, against SciPy's LSODA at the same accuracy."""

import math
import time

import numpy as np
from scipy.integrate import solve_ivp

from charline.physics.tension.kernel import make_kernel

ACCURACY = 1e-4
PEER_REPEATS = 10
PRODUCT_REPEATS = 100


def _specimens():
    """Table 2's 1,080 conditions, with Weibull strengths."""
    groups = [
        (kelvin, rate) for kelvin in (293, 293, 293, 423, 473, 523) for rate in (1850, 200, 67)
    ]
    kelvin, rate = np.repeat(groups, 60, axis=0).T
    strength = 40e6 * np.random.default_rng(1).weibull(4, len(rate))
    rows = (
        strength,
        16400,
        1e10,
        1.8e7,
        0.065e-6,
        0.035,
        0.089,
        kelvin,
        0,
        rate,
        1500 * (kelvin > 293),
    )
    return np.array(np.broadcast_arrays(*rows), dtype=float)


def _lsoda(specimen, rtol):
    """Forwards in two legs, stopping just short of the singularity."""
    strength, a1, a2, a3, a4, width, depth, surface, _, rate, start = specimen.tolist()
    pull_rate = a4 * rate / (width * depth)

    def loss(t, f):
        rise = (0.66514 * (surface - 293) + 0.011514 * t) * -math.expm1(-0.002242 * t / 0.66514)
        kelvin = 293 + rise if surface > 293 else 293
        z = min(pull_rate * max(t - start, 0) / max(f, 1e-12), 200)
        return math.exp(-a1 / kelvin) * (a2 + a3 * f * math.exp(z))

    def slope(t, f):
        return [-loss(t, f.item())]

    def nearly_failed(t, f):
        return f[0] - 10 * rtol * t * loss(t, float(f[0]))

    nearly_failed.terminal = True
    mpa = strength / 1e6
    f = mpa / (math.exp(0.463 / mpa) * (508 - 0.218 * mpa))
    for leg in ((0, start), (start, start + 2 * strength * width * depth / rate)):
        if leg[1] > leg[0]:
            solution = solve_ivp(
                slope, leg, [f], "LSODA", events=nearly_failed, rtol=rtol, atol=rtol * f * 1e-2
            )
            f = solution.y[0, -1]
            if solution.status == 1:
                return solution.t[-1]
    return math.nan


def _timed(function):
    start = time.process_time()
    result = function()
    return result, time.process_time() - start


def run():
    x = _specimens()
    part = x[:, ::PEER_REPEATS].T
    exact = np.array([_lsoda(specimen, 1e-9) for specimen in part])
    # The peer gets the loosest tolerance that meets the accuracy.
    for rtol in (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7):
        peer, seconds = _timed(lambda rtol=rtol: [_lsoda(specimen, rtol) for specimen in part])
        peer_error = np.abs(peer / exact - 1).max()
        if peer_error <= ACCURACY:
            break
    kernel, many = make_kernel("platen"), np.tile(x, PRODUCT_REPEATS)
    error = np.abs(kernel.times(x)[0, ::PEER_REPEATS] / exact - 1).max()
    if not (error <= ACCURACY and peer_error <= ACCURACY):
        raise RuntimeError(f"errors of {error:.1e} and {peer_error:.1e} (LSODA) are too large")
    return {
        "work": "Damage ODE: failure times of 1,080 specimens, relative error 1e-4, one core",
        "peer": "SciPy solve_ivp with LSODA",
        "peer_seconds": seconds * PEER_REPEATS,
        "product_seconds": _timed(lambda: kernel.times(many))[1] / PRODUCT_REPEATS,
        "target": 1000,
        "note": (
            f"The peer solved every {PEER_REPEATS}th specimen at rtol {rtol:g}, and its time is "
            f"scaled. Largest errors: {peer_error:.0e} for the peer, {error:.0e} for the product."
        ),
    }

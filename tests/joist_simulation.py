"""Tests of the bundled joist model, simulated with SciPy alone, in inches, pounds and minutes."""

import numpy as np
import pandas as pd
from scipy import optimize, special

PRIORS = {
    "strength_mean": (5500.0, 0.3),
    "strength_cov": (0.4, 0.4),
    "char_rate_mean": (0.025, 0.15),
    "char_rate_cov": (0.08, 0.5),
    "gamma": (0.17, 0.4),
    "time_factor_cov": (0.05, 0.9),
}
WIDTH, DEPTH, SPAN, SPACING, DEAD_LOAD, JOISTS = 1.47, 9.02, 156.0, 16.0, 4.3, 12
STOP = 22.0


def lognormal(mean, cov, rng, size=None):
    sigma = np.sqrt(np.log1p(cov**2))
    return rng.lognormal(np.log(mean) - sigma**2 / 2, sigma, size)


def weibull(mean, cov, rng, size):
    def miss(k):
        return special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - 1 - cov**2

    shape = optimize.brentq(miss, 0.2, 200)
    return mean / special.gamma(1 + 1 / shape) * rng.weibull(shape, size)


def draw_truth(rng):
    return {name: lognormal(*prior, rng) for name, prior in PRIORS.items()}


def failure_times(truth, live_loads, rng):
    shape = (len(live_loads), JOISTS)
    strength = weibull(truth["strength_mean"], truth["strength_cov"], rng, shape).mean(axis=1)
    rate = lognormal(truth["char_rate_mean"], truth["char_rate_cov"], rng, shape).mean(axis=1)
    moment = (DEAD_LOAD + live_loads) / 144 * SPACING * SPAN**2 / 8
    low, high = np.zeros(len(rate)), WIDTH / (2 * rate)
    for _ in range(30):
        t = (low + high) / 2
        demand = 6 * moment * (1 + truth["gamma"] * t * (WIDTH + 2 * DEPTH) / (WIDTH * DEPTH))
        stands = strength * (WIDTH - 2 * rate * t) * (DEPTH - rate * t) ** 2 > demand
        low, high = np.where(stands, t, low), np.where(stands, high, t)
    return low * lognormal(1.0, truth["time_factor_cov"], rng, len(low))


def tables(truth, rng, times=1):
    """The paper's 10 floors, 20 strengths and 10 char rates, `times` over. Fires end at STOP."""
    loads = np.repeat([11.35, 79.2], 5 * times)
    lives = failure_times(truth, loads, rng)
    floors = {
        "live_load [psf]": loads,
        "failure_time [min]": np.minimum(lives, STOP),
        "censored": np.where(lives > STOP, "right", "no"),
    }
    strengths = weibull(truth["strength_mean"], truth["strength_cov"], rng, 20 * times)
    rates = lognormal(truth["char_rate_mean"], truth["char_rate_cov"], rng, 10 * times)
    return [
        pd.DataFrame(floors),
        pd.DataFrame({"strength [psi]": strengths}),
        pd.DataFrame({"char_rate [in/min]": rates}),
    ]


def true_pf(truth, time, rng, samples=20_000):
    return float(np.mean(failure_times(truth, np.full(samples, 40.0), rng) <= time))

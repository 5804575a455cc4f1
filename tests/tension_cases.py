"""Inputs and tables that the tension tests share."""

import math

import numpy as np

from charline.validation.tension import published_inputs

FIRE = np.array([[0, 300, 900, 1200, 2400, 3000], [293, 400, 500, 380, 300, 540.0]])
LOADS = np.array([[0, 100, 400, 401, 700, 1500, 2000], [0, 14e6, 14e6, 3e6, 22e6, 0, 9e6]])
# heating, temperature table, stress table
SETUPS = {
    "constant": ("constant", None, None),
    "platen": ("platen", None, None),
    "fire table": ("table", FIRE, None),
    "load table": ("constant", None, LOADS),
    "platen and load table": ("platen", None, LOADS),
    "both tables": ("table", FIRE, LOADS),
}


def random_inputs(count, seed):
    """Activation energies of 25 to 35 kcal/mol, with the rates at 450 K within 30 times the fit."""
    rng = np.random.default_rng(seed)

    def spread(lower, upper, zeros=0.0):
        values = np.exp(rng.uniform(math.log(lower), math.log(upper), count))
        return values * (rng.random(count) >= zeros)

    a1, strength = rng.uniform(12500, 17700, count), spread(5e6, 120e6)
    shift = np.exp((a1 - 16400) / 450)
    return published_inputs(
        strength=strength,
        a1=a1,
        a2=1e10 * shift * spread(1 / 30, 30),
        a3=1.8e7 * shift * spread(1 / 30, 30),
        a4=spread(0.03e-6, 0.13e-6),
        temperature=rng.uniform(253, 620, count),
        stress=strength * spread(0.01, 0.9, zeros=0.3),
        load_rate=spread(0.1, 1e5, zeros=0.4),
        load_start=spread(1, 5000, zeros=0.3),
    )

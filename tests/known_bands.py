"""A reliability result whose every figure has a closed form."""

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from charline.results.bands import Draws, summarise
from charline.results.record import Record


def known_bands(times, start=10.0, draws=2000):
    """Each draw has β = start + 0.5 z - t, with z standard normal and t in minutes."""
    z = np.random.default_rng(0).permutation(ndtri((np.arange(draws) + 0.5) / draws))
    beta = (start + 0.5 * z[:, None] - np.asarray(times))[..., None]
    zeros, levels = np.zeros(beta.shape), np.array([0.05, 0.5, 0.95])
    found = summarise(Draws.estimated(ndtr(-beta), beta, zeros, zeros.astype(np.int8)), levels)
    coords = {"time": ("time", times, {"units": "min"}), "mode": ["system"], "quantile": levels}
    return xr.Dataset(found, coords, Record().attrs("reliability", method="form"))

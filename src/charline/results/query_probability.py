"""The probability of a statement, from its truth in each draw."""

import numpy as np
import xarray as xr

from charline.results.bands import Floats
from charline.results.statements import Truth

UNRESOLVED = "unresolved"

_HARMLESS_DOUBT = 0.005
_LARGEST_DOUBT = 0.5


def mean_error(chains: Floats) -> Floats:
    """The Monte Carlo error of the mean over the last two axes, (chain, draw), by batch means."""
    *rest, count, length = chains.shape
    size = max(int(np.sqrt(length)), 1)
    if count * (length // size) < 2:
        return np.zeros(rest)
    means = chains[..., : length // size * size].reshape(*rest, -1, size).mean(axis=-1)
    return means.std(axis=-1, ddof=1) / np.sqrt(means.shape[-1])


def probability_of(
    truth: Truth, dims: tuple[str, ...] = (), shared_error: Floats | float = 0.0
) -> xr.Dataset:
    """The truths are (*dims, chain, draw). More draws would not lessen `shared_error`."""
    share, lowest, highest = (np.mean(each, axis=(-2, -1)) for each in truth)
    draws = truth.holds.shape[-2] * truth.holds.shape[-1]
    # A statement that holds in every draw is still not certain, unless nothing is unknown.
    error = np.hypot(
        np.maximum(mean_error(truth.holds.astype(float)), (draws > 1) / draws), shared_error
    )
    doubt = highest - lowest
    status = np.where(doubt > np.maximum(2 * error, _HARMLESS_DOUBT), "imprecise", "ok")
    known, one = doubt <= _LARGEST_DOUBT, {"units": "1"}
    return xr.Dataset(
        {
            "probability": (dims, np.where(known, share, np.nan), one),
            "probability_se": (dims, np.where(known, error, np.nan), one),
            "probability_lower": (
                dims,
                lowest,
                one | {"long_name": "Share of draws in which it surely holds"},
            ),
            "probability_upper": (
                dims,
                highest,
                one | {"long_name": "Share of draws in which it may hold"},
            ),
            "status": (dims, np.where(known, status, UNRESOLVED), one),
        }
    )

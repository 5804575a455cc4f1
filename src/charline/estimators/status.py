"""How far the result of a reliability method can be trusted."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Status(IntEnum):
    """One code for each problem. The codes grow with severity, so the largest is the worst.

    Codes below `NOT_CONVERGED` carry a number. From there on, `pf` and `beta` are NaN.
    """

    OK = 0
    NO_FAILURE = 1
    """No failure within reach: `pf` is an upper bound, and `beta` a finite lower bound."""
    NO_SURVIVAL = 2
    """No survival within reach: `pf` is a lower bound, and `beta` a finite upper bound."""
    KINK = 3
    """The design point is on a corner or a jump of g: `beta` is its distance, `pf` is rough."""
    SEVERAL_DESIGN_POINTS = 4
    """`beta` is that of the nearest design point, and `pf` leaves out the others."""
    IMPRECISE = 5
    """Too few samples carry the estimate for `pf_se` to be trusted."""
    NOT_CONVERGED = 6
    """The search used up its iterations, or sampling missed a region that the search saw."""
    ZERO_GRADIENT = 7
    """g is flat wherever the search started or ended."""
    OFF_SURFACE = 8
    """The search stalled where g is not zero."""
    INVALID_CURVATURE = 9
    """The surface is too curved, or not smooth enough, for SORM's formula."""
    UNDEFINED = 10
    """g was NaN where it mattered."""

    @property
    def label(self) -> str:
        return self.name.lower()

    @property
    def has_number(self) -> bool:
        return self < Status.NOT_CONVERGED


def labels(codes: ArrayLike) -> NDArray[np.str_]:
    """The label of each code, in the shape of `codes`."""
    return np.array([status.label for status in Status])[np.asarray(codes)]


def has_number(codes: ArrayLike) -> NDArray[np.bool_]:
    """Where `pf` and `beta` hold an estimate or a bound."""
    return np.asarray(codes) < Status.NOT_CONVERGED

"""Reliability problems in standard normal space, with Pf from closed forms or quadrature.

Those named RP come from the RPRepo collection. The first eight carry recomputed reference values.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import integrate, stats
from scipy.special import log_ndtr, ndtr

from charline.estimators.limit_state import BlackBox

ROOT2 = np.sqrt(2.0)


@dataclass(frozen=True)
class Problem:
    g: Callable
    dimension: int
    pf: float
    beta: float | None = None
    """The distance of the nearest design point, where it is known exactly."""

    @property
    def limit_state(self) -> BlackBox:
        return BlackBox.single(self.g, self.dimension)


def lognormal(u, mean, sd):
    variance = np.log1p((sd / mean) ** 2)
    return mean * np.exp(np.sqrt(variance) * u - variance / 2)


def expectation(function, lower=-12.0, upper=12.0):
    """Of a function of one standard normal variable."""
    x = np.linspace(lower, upper, 48_001)
    return float(integrate.simpson(function(x) * stats.norm.pdf(x), x=x))


def axial_beam(u):
    return lognormal(u[0], 300, 30) - (75_000 + 5_000 * u[1]) / (100 * np.pi)


def rp8(u):
    x = lognormal(u[:4], 120, 12)
    loads = lognormal(u[4], 50, 10) + lognormal(u[5], 40, 8)
    return x[0] + 2 * x[1] + 2 * x[2] + x[3] - 5 * loads


def rp22(u):
    return 2.5 - (u[0] + u[1]) / ROOT2 + 0.1 * (u[0] - u[1]) ** 2


def four_branch(u):
    apart, along = u[0] - u[1], (u[0] + u[1]) / ROOT2
    return np.minimum(3 + 0.1 * apart**2 - np.abs(along), 7 / ROOT2 - np.abs(apart))


REFERENCE = {
    "r-s": Problem(lambda u: (4 + u[0]) - (2 + u[1]), 2, 7.864960e-2, ROOT2),
    "axial-beam": Problem(axial_beam, 2, 2.919819e-2),
    "rp8": Problem(rp8, 6, 7.898e-4),
    "rp22": Problem(rp22, 2, 4.207306e-3, 2.5),
    "rp31": Problem(lambda u: 2 - u[1] + 256 * (u[0] ** 2) ** 2, 2, 3.226681e-3, 2.0),
    "rp75": Problem(lambda u: 3 - u[0] * u[1], 2, 9.819299e-3, np.sqrt(6)),
    "four-branch": Problem(four_branch, 2, 2.222795e-3, 3.0),
    "rp107": Problem(lambda u: 5 * np.sqrt(10) - u.sum(axis=0), 10, 2.866516e-7, 5.0),
}


def rp25(u):
    return np.maximum(u[0] ** 2 - 8 * u[1] + 16, -16 * u[0] + u[1] + 32)


def rp110(u):
    """The values of g lead towards the less likely of two regions."""
    first = np.where(u[0] <= 3.5, 0.85 - 0.1 * u[0], 4 - u[0])
    return np.minimum(first, np.where(u[1] <= 2, 2.3 - u[1], 0.5 - 0.1 * u[1]))


def correlated_parallel(u):
    return (2.5 - (u[0] + u[1:]) / ROOT2).max(axis=0)


def either(*probabilities):
    return 1 - np.prod(1 - np.array(probabilities))


OTHERS = {
    "swapped-r-s": Problem(lambda u: u[1] - u[0] - 2, 2, ndtr(ROOT2), -ROOT2),
    "parallel-2": Problem(lambda u: (3 - u).max(axis=0), 2, ndtr(-3) ** 2, 3 * ROOT2),
    "parallel-scaled": Problem(
        lambda u: np.maximum(20 * (2 - u[0]), np.exp(3) - np.exp(u[1])),
        2,
        ndtr(-2) * ndtr(-3),
        np.sqrt(13),
    ),
    "parallel-5": Problem(lambda u: (1.5 - u).max(axis=0), 5, ndtr(-1.5) ** 5, 1.5 * np.sqrt(5)),
    "parallel-correlated": Problem(
        correlated_parallel,
        5,
        expectation(lambda x: ndtr(x - 2.5 * ROOT2) ** 4),
        2.5 * np.sqrt(8 / 5),
    ),
    "series-of-parallel": Problem(
        lambda u: np.minimum((2.5 - u[:2]).max(axis=0), (2.4 + u[2:]).max(axis=0)),
        4,
        either(ndtr(-2.5) ** 2, ndtr(-2.4) ** 2),
        2.4 * ROOT2,
    ),
    "series-12": Problem(lambda u: 4 - np.abs(u).max(axis=0), 6, either(*[2 * ndtr(-4)] * 6), 4.0),
    "series-scaled": Problem(
        lambda u: np.minimum(3.5 - u[0], 1000 * (3 - (u[1] + u[2]) / ROOT2)),
        3,
        either(ndtr(-3.5), ndtr(-3)),
        3.0,
    ),
    "rp25": Problem(
        rp25, 2, expectation(lambda x: np.maximum(ndtr(16 * x - 32) - ndtr(x**2 / 8 + 2), 0))
    ),
    "rp28": Problem(
        lambda u: (78064 + 11710 * u[0]) * (0.0104 + 0.00156 * u[1]) - 146.14,
        2,
        expectation(lambda x: ndtr((146.14 / (78064 + 11710 * x) - 0.0104) / 0.00156), -6.666)
        + ndtr(-6.666),
    ),
    "rp53": Problem(
        lambda u: np.sin(2.5 * (u[0] + 1.5)) + 2 - ((u[0] + 1.5) ** 2 + 4) * (u[1] + 1.5) / 20,
        2,
        expectation(lambda x: ndtr(1.5 - 20 * (np.sin(2.5 * x + 3.75) + 2) / ((x + 1.5) ** 2 + 4))),
    ),
    "rp54": Problem(lambda u: -log_ndtr(u).sum(axis=0) - 8.951, 20, stats.gamma.cdf(8.951, 20)),
    "rp63": Problem(
        lambda u: 0.1 * (u[1:] ** 2).sum(axis=0) - 4.5 - u[0],
        100,
        expectation(lambda x: stats.chi2.cdf(45 + 10 * x, 99)),
    ),
    "rp89": Problem(
        lambda u: np.minimum(8 - u[0] ** 2 - u[1], 6 - u[0] / 5 - u[1]),
        2,
        expectation(lambda x: ndtr(-np.minimum(8 - x**2, 6 - x / 5))),
        np.sqrt(7.75),
    ),
    "rp110": Problem(rp110, 2, either(ndtr(-4), ndtr(-5)), 4.0),
    "rp111": Problem(
        lambda u: 12.5 - np.abs(u[0] * u[1]),
        2,
        4 * expectation(lambda x: ndtr(-12.5 / x), 1e-3),
        5.0,
    ),
    "sphere": Problem(lambda u: 25 - (u**2).sum(axis=0), 5, stats.chi2.sf(25, 5), 5.0),
    "concave": Problem(
        lambda u: 4 - u[0] - 0.1 * (u[1:] ** 2).sum(axis=0),
        6,
        expectation(lambda x: stats.chi2.sf(40 - 10 * x, 5)),
        4.0,
    ),
    "island": Problem(
        lambda u: (u[0] - 3) ** 2 + (u[1] - 2) ** 2 - 1,
        2,
        stats.ncx2.cdf(1, 2, 13),
        np.sqrt(13) - 1,
    ),
    "plateau": Problem(lambda u: np.minimum(3.5 - u[0], 1.5), 2, ndtr(-3.5), 3.5),
    "stairs": Problem(lambda u: np.ceil(3.5 - u[0]), 2, ndtr(-3.5)),
    "jump": Problem(
        lambda u: np.where(u[0] > 2, 2.0, 5.0) - u[1],
        2,
        ndtr(-2) ** 2 + ndtr(2) * ndtr(-5),
    ),
}

PROBLEMS = REFERENCE | OTHERS

"""Each family's base function of a standard normal score, with its derivatives."""

import math

import numpy as np

from charline.physics.jit import Floats, jit
from charline.variables.normal import cdf, log_cdf, log_pdf
from charline.variables.program import (
    EMPIRICAL,
    GUMBEL,
    LOCATION,
    LOG_TABLE,
    LOGNORMAL,
    NIELSEN,
    POWER,
    SCALE,
    SHAPE,
    TABLE,
    UNIFORM,
    WEIBULL,
)

# A table is a bicubic spline over the score and over cov / (1 + cov).
SCORE_LIMIT, SCORE_STEP, SCORE_KNOTS = 9.0, 0.25, 73
SHAPE_STEP, SHAPE_KNOTS = 0.025, 31
LARGEST_TABLE_COV = 3.0


@jit
def _gumbel(score: float) -> tuple[float, float]:
    if score > 9.0:
        log_tail = log_cdf(-score)
        return -log_tail, math.exp(log_pdf(score) - log_tail)
    log_p = log_cdf(score)
    return -math.log(-log_p), -math.exp(log_pdf(score) - log_p) / log_p


@jit
def _hermite(
    t: float, step: float, left: float, left_slope: float, right: float, right_slope: float
) -> tuple[float, float]:
    a, b, rise = left_slope * step, right_slope * step, right - left
    c2, c3 = 3.0 * rise - 2.0 * a - b, a + b - 2.0 * rise
    return left + t * (a + t * (c2 + t * c3)), (a + t * (2.0 * c2 + 3.0 * t * c3)) / step


@jit
def _tabulated(
    score: float, shape: float, tables: Floats, start: int
) -> tuple[float, float, float]:
    if math.isnan(score + shape):
        return math.nan, math.nan, math.nan
    inside = min(max(score, -SCORE_LIMIT), SCORE_LIMIT)
    along, across = (inside + SCORE_LIMIT) / SCORE_STEP, shape / SHAPE_STEP
    i, j = min(int(along), SCORE_KNOTS - 2), min(max(int(across), 0), SHAPE_KNOTS - 2)
    t, s = along - i, across - j
    # Each knot holds the value and its derivatives by the score, by the shape and by both.
    a = start + 4 * (j * SCORE_KNOTS + i)
    b = a + 4 * SCORE_KNOTS
    h = SCORE_STEP
    low, low_slope = _hermite(t, h, tables[a], tables[a + 1], tables[a + 4], tables[a + 5])
    low_by, low_twist = _hermite(t, h, tables[a + 2], tables[a + 3], tables[a + 6], tables[a + 7])
    high, high_slope = _hermite(t, h, tables[b], tables[b + 1], tables[b + 4], tables[b + 5])
    high_by, high_twist = _hermite(t, h, tables[b + 2], tables[b + 3], tables[b + 6], tables[b + 7])
    value, by_shape = _hermite(s, SHAPE_STEP, low, low_by, high, high_by)
    slope, twist = _hermite(s, SHAPE_STEP, low_slope, low_twist, high_slope, high_twist)
    return value + slope * (score - inside), slope, by_shape + twist * (score - inside)


@jit
def _empirical(score: float, tables: Floats, start: int) -> tuple[float, float]:
    count = int(tables[start])
    shares, values = start + 1, start + 1 + count
    share = cdf(score)
    k = np.searchsorted(tables[shares:values], share)
    if k == 0 or k == count:
        return tables[values + min(k, count - 1)], 0.0
    rise = tables[values + k] - tables[values + k - 1]
    slope = rise / (tables[shares + k] - tables[shares + k - 1])
    return tables[values + k] - slope * (tables[shares + k] - share), slope * math.exp(
        log_pdf(score)
    )


@jit
def base(
    family: int, score: float, shape: float, tables: Floats, start: int
) -> tuple[float, float, float]:
    """The base value, and its derivatives by the score and by the shape."""
    if family in (TABLE, LOG_TABLE):
        return _tabulated(score, shape, tables, start)
    if family == GUMBEL:
        value, slope = _gumbel(score)
        return value, slope, 0.0
    if family == WEIBULL:
        value, slope = _gumbel(-score)
        return -value, slope, 0.0
    if family == UNIFORM:
        return cdf(score), math.exp(log_pdf(score)), 0.0
    if family == NIELSEN:
        below, above = shape + cdf(score), shape + cdf(-score)
        slope = math.exp(log_pdf(score)) * (1.0 / below + 1.0 / above)
        return math.log(below / above), slope, 1.0 / below - 1.0 / above
    if family == EMPIRICAL:
        value, slope = _empirical(score, tables, start)
        return value, slope, 0.0
    return score, 1.0, 0.0


@jit
def quantile(family: int, row: Floats, score: float, tables: Floats, start: int) -> float:
    """The value at a score, from a variable's row of a block, before any link."""
    value = base(family, score, row[SHAPE], tables, start)[0]
    if family >= LOGNORMAL:
        value = math.exp(row[POWER] * value)
    return row[LOCATION] + row[SCALE] * value


@jit
def score_of(family: int, row: Floats, value: float, tables: Floats, start: int) -> float:
    """The inverse of `quantile`. A value out of reach gives a score near ±40."""
    target = (value - row[LOCATION]) / row[SCALE]
    if family >= LOGNORMAL:
        target = math.log(target) / row[POWER] if target > 0.0 else -math.inf
    low, high, score = -40.0, 40.0, 0.0
    for _ in range(80):
        at, slope, _ = base(family, score, row[SHAPE], tables, start)
        low, high = (score, high) if at < target else (low, score)
        step = (target - at) / slope
        if abs(step) < 1e-10:
            return score + step
        score = score + step if low < score + step < high else 0.5 * (low + high)
    return score

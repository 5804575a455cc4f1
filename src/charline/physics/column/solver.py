"""The depth of lost wood at which one of a column's criteria is reached, for a block of samples.

A block is one flat array whose rows start at the constants below. Distances between rows are then
known when compiling, without which loops over so many rows would not vectorise.

The unknown is the reserve: the depth still to go until the section has burnt away. Every usage
falls from infinity to zero as the reserve grows, so there is exactly one root. For a column that
fails cold, it lies at a section larger than the real one.
"""

import math

from charline.physics.column.criteria import (
    EN_BUCKLING,
    NBR_MEDIUM,
    NBR_SLENDER,
    Usage,
    en_usage,
    first_order_usage,
    nbr_usage,
)
from charline.physics.jit import Floats, inlined, jit

BLOCK = 96
"""Samples in a block. Not a power of two, which would map all rows to the same cache sets."""

SOLVER_END = 23 * BLOCK
(
    # The problem. Sizes are those left at burn-through, so at least one of the two is zero.
    LAST_ACROSS, LAST_ALONG, AREA_NEEDED, MODULUS_NEEDED, BUCKLING_LENGTH, SOFTNESS, SUSTAINED,
    FACTOR, COEFFICIENT,
    # The iteration, which starts from RESERVE.
    RESERVE, LOWER, UPPER, ROOT,
    # Derivatives of the usage at the root.
    BY_DEPTH, BY_ACROSS, BY_ALONG, BY_AREA, BY_MODULUS, BY_LENGTH, BY_SOFTNESS, BY_SUSTAINED,
    BY_FACTOR, BY_COEFFICIENT,
) = range(0, SOLVER_END, BLOCK)  # fmt: skip

# A step from this close leaves only rounding error.
_TOLERANCE = 1e-8
_FREE_STEPS = 16
_MOST_STEPS = 400


@inlined
def _section(
    block: Floats, i: int, faces: tuple[float, float]
) -> tuple[float, float, float, float, float]:
    """The inverse sizes across and along the plane of bending, axial, bending and slimness."""
    across = block[LAST_ACROSS + i] + faces[0] * block[RESERVE + i]
    along = block[LAST_ALONG + i] + faces[1] * block[RESERVE + i]
    per_area = 1.0 / (across * along)
    per_along = per_area * across
    return (
        per_area * along,
        per_along,
        block[AREA_NEEDED + i] * per_area,
        block[MODULUS_NEEDED + i] * per_area * per_along,
        block[BUCKLING_LENGTH + i] * per_along,
    )


@inlined
def _advance(
    block: Floats,
    i: int,
    faces: tuple[float, float],
    section: tuple[float, float, float, float, float],
    usage: Usage,
    bisect: bool,
) -> bool:
    """Take one bracketed step, and say whether the sample needs more."""
    per_across, per_along, axial, bending, slimness = section
    u, by_axial, by_bending, by_slimness, by_softness, by_sustained, by_factor, by_last = usage
    stresses = axial * by_axial + bending * by_bending
    by_across = -stresses * per_across
    by_along = -(stresses + bending * by_bending + slimness * by_slimness) * per_along
    by_depth = -(faces[0] * by_across + faces[1] * by_along)
    block[BY_DEPTH + i] = by_depth
    block[BY_ACROSS + i] = by_across
    block[BY_ALONG + i] = by_along
    block[BY_AREA + i] = by_axial * per_across * per_along
    block[BY_MODULUS + i] = by_bending * per_across * per_along * per_along
    block[BY_LENGTH + i] = by_slimness * per_along
    block[BY_SOFTNESS + i] = by_softness
    block[BY_SUSTAINED + i] = by_sustained
    block[BY_FACTOR + i] = by_factor
    block[BY_COEFFICIENT + i] = by_last

    # A usage is close to a power of the reserve. This is Newton's step on log-log axes, with a
    # Padé approximant for the power.
    reserve, lower, upper = block[RESERVE + i], block[LOWER + i], block[UPPER + i]
    even, odd = reserve * by_depth * (u + 1.0), u * (u - 1.0)
    root = reserve * (even + odd) / (even - odd)
    lower, upper = (reserve, upper) if u > 1.0 else (lower, reserve)
    trusted = (root > lower) & (root < upper) & (not bisect)
    halved = min(0.5 * (lower + upper), 4.0 * reserve)
    far = abs(u - 1.0) > _TOLERANCE
    unfinished = far & (upper - lower > 1e-15 * reserve)
    block[LOWER + i], block[UPPER + i] = lower, upper
    block[ROOT + i] = math.nan if unfinished else (reserve if far else root)
    # A finished sample stays put, so that its result does not depend on its neighbours.
    block[RESERVE + i] = (root if trusted else halved) if unfinished else reserve
    return unfinished


@jit
def solve(block: Floats, count: int, faces: tuple[float, float], criterion: int) -> None:
    """Fill ROOT and the derivatives. `faces` counts those that reduce each size, across first."""
    count = min(count, BLOCK)
    for i in range(count):
        block[LOWER + i], block[UPPER + i] = 0.0, math.inf
    for step in range(_MOST_STEPS):
        bisect = (step > _FREE_STEPS) & (step % 2 == 0)
        unfinished = 0
        if criterion == EN_BUCKLING:
            for i in range(count):
                s = _section(block, i, faces)
                softness, factor = block[SOFTNESS + i], block[FACTOR + i]
                usage = en_usage(s[2], s[3], s[4], softness, factor, block[COEFFICIENT + i])
                unfinished += _advance(block, i, faces, s, usage, bisect)
        elif (criterion == NBR_MEDIUM) | (criterion == NBR_SLENDER):
            creeps = 1.0 if criterion == NBR_SLENDER else 0.0
            for i in range(count):
                s = _section(block, i, faces)
                softness, factor = block[SOFTNESS + i], block[FACTOR + i]
                sustained, creep = creeps * block[SUSTAINED + i], creeps * block[COEFFICIENT + i]
                usage = nbr_usage(s[2], s[3], s[4], softness, sustained, factor, creep)
                unfinished += _advance(block, i, faces, s, usage, bisect)
        else:
            for i in range(count):
                s = _section(block, i, faces)
                softness, factor = block[SOFTNESS + i], block[FACTOR + i]
                usage = first_order_usage(criterion, s[2], s[3], s[4], softness, factor)
                unfinished += _advance(block, i, faces, s, usage, bisect)
        if unfinished == 0:
            return

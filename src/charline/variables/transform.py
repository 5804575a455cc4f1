"""From standard normal scores to the variables' values, and derivatives back again.

Sample i uses `blocks[which[i]]`. `work` is (WORK_DEPTH, variables, samples) and keeps what the
backward pass needs.
"""

import numpy as np

from charline.physics.jit import Floats, Ints, inlined, jit
from charline.physics.vector_math import exp
from charline.variables.families import base
from charline.variables.links import add_link_gradient, follows_parent, linked_mean, scatter_scales
from charline.variables.program import (
    BASE,
    CORRELATED,
    HIGHEST,
    LINK,
    LOCATION,
    LOGNORMAL,
    LOWEST,
    MIXING,
    NORMAL,
    ORIGIN,
    PARENT,
    POWER,
    SCALE,
    SETTLED,
    SHAPE,
    SHIFT,
    TABLE_START,
    UNUSED,
    Program,
)

(
    VALUE, BASE_VALUE, BASE_SLOPE, BASE_BY_SHAPE, STANDARD, BY_VALUE, BY_MEAN, BY_SCORE, WORK_DEPTH,
) = range(9)  # fmt: skip

# How much of a variable to compute again when only the block has changed.
KEEP, RESCALE, RECOMPUTE = range(3)


@jit
def new_work(program: Program, samples: int) -> Floats:
    return np.empty((WORK_DEPTH, len(program.layout), samples))


@jit
def _fill_base(
    program: Program, blocks: Floats, which: Ints, plan: Ints, u: Floats, j: int, work: Floats
) -> None:
    layout, tables = program.layout, program.tables
    family, start, own = layout[j, BASE], layout[j, TABLE_START], plan[j]
    correlated = layout[j, CORRELATED] >= 0
    for i in range(len(which)):
        work[BASE_VALUE, j, i] = blocks[which[i], j, SHIFT] if correlated else u[own, i]
        work[BASE_SLOPE, j, i], work[BASE_BY_SHAPE, j, i] = 1.0, 0.0
    if correlated:
        for other in range(len(layout)):
            if layout[other, CORRELATED] >= 0 and plan[other] >= 0:
                column = MIXING + layout[other, CORRELATED]
                for i in range(len(which)):
                    work[BASE_VALUE, j, i] += blocks[which[i], j, column] * u[plan[other], i]
    if family != NORMAL and family != LOGNORMAL:
        for i in range(len(which)):
            work[BASE_VALUE, j, i], work[BASE_SLOPE, j, i], work[BASE_BY_SHAPE, j, i] = base(
                family, work[BASE_VALUE, j, i], blocks[which[i], j, SHAPE], tables, start
            )


@inlined
def _is_linked(layout: Ints, plan: Ints, j: int) -> bool:
    return follows_parent(layout, j) and plan[j] != SETTLED


@jit
def forward(
    program: Program, blocks: Floats, which: Ints, plan: Ints, u: Floats, redo: Ints, work: Floats
) -> None:
    """Fill `work[VALUE]` from the scores `u`, which are (dimension, samples)."""
    layout, samples = program.layout, len(which)
    for j in range(len(layout)):
        if plan[j] == UNUSED or redo[j] == KEEP:
            continue
        value, standard, bases = work[VALUE, j], work[STANDARD, j], work[BASE_VALUE, j]
        if plan[j] < 0:
            for i in range(samples):
                standard[i], value[i] = 0.0, blocks[which[i], j, LOCATION]
        else:
            if redo[j] == RECOMPUTE:
                _fill_base(program, blocks, which, plan, u, j, work)
            if layout[j, BASE] >= LOGNORMAL:
                for i in range(samples):
                    value[i] = blocks[which[i], j, POWER] * bases[i]
                for i in range(samples):
                    standard[i] = exp(value[i])
            else:
                for i in range(samples):
                    standard[i] = bases[i]
            for i in range(samples):
                value[i] = blocks[which[i], j, LOCATION] + blocks[which[i], j, SCALE] * standard[i]
        if _is_linked(layout, plan, j):
            parent, origin = work[VALUE, layout[j, PARENT]], blocks[0, j, ORIGIN]
            scales = scatter_scales(layout, j)
            for i in range(samples):
                mean = linked_mean(layout[j, LINK], blocks[which[i], j], parent[i])[0]
                value[i] = origin + (mean - origin) * value[i] if scales else mean + value[i]
        lowest, highest = blocks[0, j, LOWEST], blocks[0, j, HIGHEST]
        for i in range(samples):
            value[i] = (
                lowest if value[i] < lowest else (highest if value[i] > highest else value[i])
            )


@jit
def backward(
    program: Program, blocks: Floats, which: Ints, plan: Ints, work: Floats, by_u: Floats
) -> None:
    """Carry the derivatives in `work[BY_VALUE]` back to the scores.

    Afterwards `work[BY_VALUE]` holds those by the scatter, which is the value before its link.
    """
    layout, samples = program.layout, len(which)
    for row in range(len(by_u)):
        for i in range(samples):
            by_u[row, i] = 0.0
    for j in range(len(layout) - 1, -1, -1):
        if plan[j] == UNUSED or plan[j] == SETTLED:
            continue
        value, by_value, standard = work[VALUE, j], work[BY_VALUE, j], work[STANDARD, j]
        lowest, highest = blocks[0, j, LOWEST], blocks[0, j, HIGHEST]
        for i in range(samples):
            by_value[i] = 0.0 if value[i] <= lowest or value[i] >= highest else by_value[i]
        if _is_linked(layout, plan, j):
            of, scales = layout[j, PARENT], scatter_scales(layout, j)
            for i in range(samples):
                row = blocks[which[i], j]
                mean, slope = linked_mean(layout[j, LINK], row, work[VALUE, of, i])
                scatter = row[LOCATION] + row[SCALE] * standard[i]
                work[BY_MEAN, j, i] = by_value[i] * scatter if scales else by_value[i]
                work[BY_VALUE, of, i] += work[BY_MEAN, j, i] * slope
                by_value[i] *= mean - row[ORIGIN] if scales else 1.0
        if plan[j] < 0:
            continue
        by_score, positive = work[BY_SCORE, j], layout[j, BASE] >= LOGNORMAL
        for i in range(samples):
            growth = blocks[which[i], j, POWER] * standard[i] if positive else 1.0
            by_score[i] = by_value[i] * blocks[which[i], j, SCALE] * growth * work[BASE_SLOPE, j, i]
        if layout[j, CORRELATED] < 0:
            for i in range(samples):
                by_u[plan[j], i] += by_score[i]
            continue
        for other in range(len(layout)):
            if layout[other, CORRELATED] >= 0 and plan[other] >= 0:
                column = MIXING + layout[other, CORRELATED]
                for i in range(samples):
                    by_u[plan[other], i] += blocks[which[i], j, column] * by_score[i]


@jit
def add_block_gradient(
    program: Program,
    block: Floats,
    plan: Ints,
    u: Floats,
    work: Floats,
    first: int,
    weights: Floats,
    into: Floats,
) -> None:
    """After `backward`, add the weighted derivatives by the block of the samples from `first`."""
    layout = program.layout
    for j in range(len(layout)):
        if plan[j] == UNUSED:
            continue
        for k in range(len(weights)):
            i, weight = first + k, weights[k]
            if weight == 0.0:
                continue
            by_value, standard = weight * work[BY_VALUE, j, i], work[STANDARD, j, i]
            into[j, LOCATION] += by_value
            if _is_linked(layout, plan, j):
                parent, by_mean = work[VALUE, layout[j, PARENT], i], weight * work[BY_MEAN, j, i]
                add_link_gradient(layout[j, LINK], block[j], parent, by_mean, into[j])
            if plan[j] < 0:
                continue
            into[j, SCALE] += by_value * standard
            by_base = by_value * block[j, SCALE]
            if layout[j, BASE] >= LOGNORMAL:
                into[j, POWER] += by_base * standard * work[BASE_VALUE, j, i]
                by_base *= standard * block[j, POWER]
            into[j, SHAPE] += by_base * work[BASE_BY_SHAPE, j, i]
            if layout[j, CORRELATED] >= 0:
                by_score = weight * work[BY_SCORE, j, i]
                into[j, SHIFT] += by_score
                for other in range(len(layout)):
                    if layout[other, CORRELATED] >= 0 and plan[other] >= 0:
                        into[j, MIXING + layout[other, CORRELATED]] += by_score * u[plan[other], i]

"""A column that chars, by the reduced cross-section method: Marcolan Júnior and de Moraes (2018).

Each mode has a critical depth of lost wood, which does not depend on time. The failure time is
when the fire reaches it, and the margin is the depth still to spare. That margin has no poles, and
keeps its slope past buckling, past burn-through and for a column that fails cold.

A stability mode has several criteria, some of which apply only from the depth at which the section
becomes slender enough. Each is violated from the later of its root and that switch, and the mode
fails with the first of them.
"""

import math

import numpy as np

from charline.physics.column.criteria import (
    BENDING,
    CRUSHING,
    EN_BUCKLING,
    EN_STOCKY_UP_TO,
    NBR_MEDIUM,
    NBR_MEDIUM_FROM,
    NBR_SLENDER,
    NBR_SLENDER_FROM,
)
from charline.physics.column.solver import (
    AREA_NEEDED,
    BLOCK,
    BUCKLING_LENGTH,
    BY_DEPTH,
    COEFFICIENT,
    FACTOR,
    LAST_ACROSS,
    LAST_ALONG,
    MODULUS_NEEDED,
    RESERVE,
    ROOT,
    SOFTNESS,
    SOLVER_END,
    SUSTAINED,
    solve,
)
from charline.physics.jit import Floats, inlined, jit
from charline.physics.kernel import Kernel
from charline.physics.roots import differentiate_root

INPUTS = (
    "width", "depth", "length", "effective_length_factor", "dead_load", "live_load", "wind_load",
    "char_rate", "zero_strength_layer", "modulus", "strength", "model_factor",
    "creep_coefficient", "sustained_live_share", "straightness_factor",
)  # fmt: skip
MODES = ("compression", "bending_x", "bending_y", "stability_x", "stability_y")
COMPRESSION, BENDING_X, BENDING_Y, STABILITY_X, STABILITY_Y = range(5)

FACES = {4: (2.0, 2.0), 3: (2.0, 1.0), 2: (2.0, 0.0), 1: (0.0, 1.0)}
"""For each number of exposed faces, how many reduce the width and how many the depth."""
WIDTH_FACES, DEPTH_FACES, USES_EN_CURVE = range(3)

LAYER_GROWTH_TIME = 1200.0
"""The zero-strength layer reaches its full thickness after 20 min, as in EN 1995-1-2."""
MARGIN_UNIT = 0.05
"""The spare depth in metres that counts as a margin of one."""

# Keeps the root of an unloaded column within the solver's reach, a hair short of burn-through.
_LEAST_AXIAL = 1e-24

# Rows of the block, after the solver's.
_ROWS = len(INPUTS)
_BLOCK_END = SOLVER_END + 32 * BLOCK
(
    # The inputs, in their order, and the time.
    WIDTH, DEPTH, LENGTH, LENGTH_FACTOR, DEAD_LOAD, LIVE_LOAD, WIND_LOAD, CHAR_RATE, LAYER,
    MODULUS, STRENGTH, MODEL_FACTOR, CREEP, LIVE_SHARE, STRAIGHTNESS, TIME,
    BURN_THROUGH, ALONG, LOST, CRITICAL, SWITCH, SPARE,
    # Derivatives of SPARE, in the order of the solver's.
    D_LOST, D_ACROSS, D_ALONG, D_AREA, D_MODULUS, D_LENGTH, D_SOFTNESS, D_SUSTAINED, D_FACTOR,
    D_COEFFICIENT,
) = range(SOLVER_END, _BLOCK_END, BLOCK)  # fmt: skip


@inlined
def _copy(source: Floats, target: Floats, count: int) -> None:
    for i in range(count):
        target[i] = source[i]


@inlined
def _is_possible(block: Floats, i: int) -> bool:
    # One load may be negative, as in the far tail of a normal dead load, if the sum is not.
    total = 0.0
    for row in range(_ROWS):
        total += block[WIDTH + row * BLOCK + i]
    return (
        (abs(total) < math.inf) & (block[WIDTH + i] > 0) & (block[DEPTH + i] > 0)
        & (block[LENGTH + i] > 0) & (block[LENGTH_FACTOR + i] > 0)
        & (block[DEAD_LOAD + i] + block[LIVE_LOAD + i] >= 0) & (block[WIND_LOAD + i] >= 0)
        & (block[CHAR_RATE + i] > 0) & (block[LAYER + i] >= 0) & (block[MODULUS + i] > 0)
        & (block[STRENGTH + i] > 0) & (block[MODEL_FACTOR + i] > 0) & (block[CREEP + i] >= 0)
        & (block[LIVE_SHARE + i] >= 0) & (block[LIVE_SHARE + i] <= 1)
        & (block[STRAIGHTNESS + i] > 0)
    )  # fmt: skip


@jit
def _load(block: Floats, x: Floats, start: int, settings: Floats) -> int:
    """Fill the rows that both axes share, and return the number of samples in the block."""
    count = min(x.shape[1] - start, BLOCK)
    for row in range(_ROWS):
        _copy(x[row, start:], block[WIDTH + row * BLOCK :], count)
    per_width_faces, per_depth_faces = 1.0 / settings[WIDTH_FACES], 1.0 / settings[DEPTH_FACES]
    uses_en_curve = settings[USES_EN_CURVE] > 0
    for i in range(count):
        width, depth, length = block[WIDTH + i], block[DEPTH + i], block[LENGTH + i]
        dead, live, strength = block[DEAD_LOAD + i], block[LIVE_LOAD + i], block[STRENGTH + i]
        creep, straightness = block[CREEP + i], block[STRAIGHTNESS + i]
        burn_through = min(width * per_width_faces, depth * per_depth_faces)
        load = max(dead + live, _LEAST_AXIAL * strength * width * depth)
        block[BURN_THROUGH + i] = burn_through if _is_possible(block, i) else math.nan
        block[AREA_NEEDED + i] = load / strength
        block[MODULUS_NEEDED + i] = 0.75 * block[WIND_LOAD + i] * length * length / strength
        block[BUCKLING_LENGTH + i] = block[LENGTH_FACTOR + i] * length
        block[SOFTNESS + i] = 12.0 / math.pi**2 * strength / block[MODULUS + i]
        block[SUSTAINED + i] = min(max((dead + block[LIVE_SHARE + i] * live) / load, 0.0), 1.0)
        block[FACTOR + i] = block[MODEL_FACTOR + i]
        block[COEFFICIENT + i] = straightness if uses_en_curve else creep
    return count


@jit
def _turn(block: Floats, count: int, settings: Floats, about_y: bool) -> tuple[float, float]:
    """Choose the plane of bending. Returns the faces that reduce the sizes across and along it."""
    width_faces, depth_faces = settings[WIDTH_FACES], settings[DEPTH_FACES]
    for i in range(min(count, BLOCK)):
        width, depth, burn_through = block[WIDTH + i], block[DEPTH + i], block[BURN_THROUGH + i]
        last_width = width - width_faces * burn_through
        last_depth = depth - depth_faces * burn_through
        block[LAST_ACROSS + i] = last_depth if about_y else last_width
        block[LAST_ALONG + i] = last_width if about_y else last_depth
        block[ALONG + i] = width if about_y else depth
        block[RESERVE + i] = 0.5 * burn_through
        block[CRITICAL + i] = block[SPARE + i] = math.inf
    return (depth_faces, width_faces) if about_y else (width_faces, depth_faces)


@jit
def _apply(block: Floats, count: int, faces: tuple[float, float], criterion: int) -> None:
    """Solve one criterion, find where it starts to apply, and lower CRITICAL if it comes first."""
    solve(block, count, faces, criterion)
    per_faces = 1.0 / faces[1]
    for i in range(min(count, BLOCK)):
        size = block[BUCKLING_LENGTH + i] * _size_at_switch(criterion, block[SOFTNESS + i])
        too_stocky_by = block[ALONG + i] - size
        gated = (criterion >= NBR_MEDIUM) & (too_stocky_by >= 0.0)
        # A size that does not burn never switches, even from exactly the limit.
        switch = (too_stocky_by * per_faces if faces[1] > 0 else math.inf) if gated else -math.inf
        root = block[BURN_THROUGH + i] - block[ROOT + i]
        violated = switch if switch > root else root
        critical = block[CRITICAL + i]
        block[SWITCH + i] = switch
        block[CRITICAL + i] = violated if (violated < critical) | math.isnan(root) else critical


@inlined
def _size_at_switch(criterion: int, softness: float) -> float:
    """The size in the plane of bending below which a criterion applies, per buckling length."""
    nbr = 1.0 / NBR_SLENDER_FROM if criterion == NBR_SLENDER else 1.0 / NBR_MEDIUM_FROM
    return math.sqrt(softness) * (1.0 / EN_STOCKY_UP_TO) if criterion == EN_BUCKLING else nbr


@inlined
def _criteria(mode: int, settings: Floats) -> tuple[int, int, int]:
    """The range of criteria that make up a mode."""
    if mode == COMPRESSION:
        return CRUSHING, CRUSHING + 1, 1
    if mode < STABILITY_X:
        return BENDING, BENDING + 1, 1
    if settings[USES_EN_CURVE] > 0:
        return BENDING, EN_BUCKLING + 1, EN_BUCKLING - BENDING
    return BENDING, NBR_SLENDER + 1, 1


@jit
def _write_times(block: Floats, count: int, times: Floats) -> None:
    """When the char and the zero-strength layer together reach the critical depth."""
    for i in range(min(count, BLOCK)):
        critical, rate, layer = block[CRITICAL + i], block[CHAR_RATE + i], block[LAYER + i]
        growing = critical < rate * LAYER_GROWTH_TIME + layer
        speed = rate + layer * (1.0 / LAYER_GROWTH_TIME) if growing else rate
        time = (critical if growing else critical - layer) / speed
        times[i] = 0.0 if critical <= 0.0 else time


@jit
def failure_times(x: Floats, settings: Floats, times: Floats) -> None:
    block = np.empty(_BLOCK_END)
    for start in range(0, x.shape[1], BLOCK):
        count = _load(block, x, start, settings)
        for mode in (COMPRESSION, STABILITY_X, STABILITY_Y):
            faces = _turn(block, count, settings, mode == STABILITY_Y)
            for criterion in range(*_criteria(mode, settings)):
                _apply(block, count, faces, criterion)
                if criterion == BENDING:
                    _write_times(block, count, times[mode - STABILITY_X + BENDING_X, start:])
            _write_times(block, count, times[mode, start:])


@jit
def _keep_least_spare(
    block: Floats, count: int, faces: tuple[float, float], criterion: int
) -> None:
    """Take the spare depth and its derivatives from the criterion just solved, if it governs."""
    per_faces = 1.0 / faces[1]
    for i in range(min(count, BLOCK)):
        lost, switch, softness = block[LOST + i], block[SWITCH + i], block[SOFTNESS + i]
        to_root = block[BURN_THROUGH + i] - block[ROOT + i] - lost
        # The depth to a switch does not depend on loads or strength. It is stretched while the
        # fire is far from it, or it would hide their slopes early on, and wholly at time 0.
        stretch = switch / max(lost, 1e-30) if switch > lost else 1.0
        to_switch = (switch - lost) * stretch
        waits = to_switch > to_root
        spare = to_switch if waits else to_root
        governs = (spare < block[SPARE + i]) | math.isnan(to_root)
        block[SPARE + i] = spare if governs else block[SPARE + i]

        by_along = (2.0 * stretch - 1.0) * per_faces
        by_length = -by_along * _size_at_switch(criterion, softness)
        by_softness = 0.5 * by_length * block[BUCKLING_LENGTH + i] / softness
        by_softness = by_softness if criterion == EN_BUCKLING else 0.0
        of_switch = (
            -stretch * stretch, 0.0, by_along, 0.0, 0.0, by_length, by_softness, 0.0, 0.0, 0.0,
        )  # fmt: skip
        per_slope = -1.0 / block[BY_DEPTH + i]
        for row in range(len(of_switch)):
            of_root = block[BY_DEPTH + row * BLOCK + i] * per_slope
            derivative = of_switch[row] if waits else of_root
            kept = block[D_LOST + row * BLOCK + i]
            block[D_LOST + row * BLOCK + i] = derivative if governs else kept


@jit
def _replace_inputs_by_derivatives(
    block: Floats, count: int, about_y: bool, uses_en_curve: bool
) -> None:
    """The chain rule back through `_load`, from the derivatives of SPARE."""
    for i in range(min(count, BLOCK)):
        length, live, share = block[LENGTH + i], block[LIVE_LOAD + i], block[LIVE_SHARE + i]
        time, sustained = block[TIME + i], block[SUSTAINED + i]
        per_strength = 1.0 / block[STRENGTH + i]
        by_lost, by_length = block[D_LOST + i], block[D_LENGTH + i]
        by_area, by_coefficient = block[D_AREA + i], block[D_COEFFICIENT + i]
        by_across, by_along = block[D_ACROSS + i], block[D_ALONG + i]
        by_log_softness = block[D_SOFTNESS + i] * block[SOFTNESS + i]
        by_log_moment = block[D_MODULUS + i] * block[MODULUS_NEEDED + i]
        by_lasting_load = block[D_SUSTAINED + i] * per_strength / block[AREA_NEEDED + i]
        lasting_load = block[DEAD_LOAD + i] + share * live
        clipped = (lasting_load < 0.0) | (live < 0.0)
        by_lasting_load = 0.0 if clipped else by_lasting_load
        layer_rate = block[LAYER + i] * (1.0 / LAYER_GROWTH_TIME)

        block[TIME + i] = by_lost * (
            block[CHAR_RATE + i] + (layer_rate if time < LAYER_GROWTH_TIME else 0.0)
        )
        block[WIDTH + i] = by_along if about_y else by_across
        block[DEPTH + i] = by_across if about_y else by_along
        block[LENGTH + i] = by_length * block[LENGTH_FACTOR + i] + 2.0 * by_log_moment / length
        block[LENGTH_FACTOR + i] = by_length * length
        block[DEAD_LOAD + i] = by_area * per_strength + by_lasting_load * (1.0 - sustained)
        block[LIVE_LOAD + i] = by_area * per_strength + by_lasting_load * (share - sustained)
        block[WIND_LOAD + i] = block[D_MODULUS + i] * 0.75 * length * length * per_strength
        block[CHAR_RATE + i] = by_lost * time
        block[LAYER + i] = by_lost * _layer_share(time)
        block[MODULUS + i] = -by_log_softness / block[MODULUS + i]
        block[STRENGTH + i] = per_strength * (
            by_log_softness - by_log_moment - by_area * block[AREA_NEEDED + i]
        )
        block[MODEL_FACTOR + i] = block[D_FACTOR + i]
        block[CREEP + i] = 0.0 if uses_en_curve else by_coefficient
        block[LIVE_SHARE + i] = by_lasting_load * live
        block[STRAIGHTNESS + i] = by_coefficient if uses_en_curve else 0.0


@inlined
def _layer_share(time: float) -> float:
    return min(time * (1.0 / LAYER_GROWTH_TIME), 1.0)


@inlined
def _write_as_margin(source: Floats, target: Floats, count: int) -> None:
    for i in range(count):
        target[i] = source[i] * (1.0 / MARGIN_UNIT)


@jit
def margins(
    x: Floats, time: Floats, mode: int, settings: Floats, margin: Floats, by: Floats
) -> None:
    """The depth of wood that can still be lost, in units of MARGIN_UNIT."""
    block = np.zeros(_BLOCK_END)
    about_y = (mode == BENDING_Y) | (mode == STABILITY_Y)
    for start in range(0, x.shape[1], BLOCK):
        count = _load(block, x, start, settings)
        _copy(time[start:], block[TIME:], count)
        for i in range(min(count, BLOCK)):
            t = block[TIME + i]
            block[LOST + i] = block[CHAR_RATE + i] * t + block[LAYER + i] * _layer_share(t)
        faces = _turn(block, count, settings, about_y)
        for criterion in range(*_criteria(mode, settings)):
            _apply(block, count, faces, criterion)
            _keep_least_spare(block, count, faces, criterion)
        _write_as_margin(block[SPARE:], margin[start:], count)
        if by.shape[0] > 0:
            _replace_inputs_by_derivatives(block, count, about_y, settings[USES_EN_CURVE] > 0)
            for row in range(_ROWS + 1):
                _write_as_margin(block[WIDTH + row * BLOCK :], by[row, start:], count)


@jit
def failure_time_gradients(x: Floats, settings: Floats, times: Floats, by: Floats) -> None:
    failure_times(x, settings, times)
    margin = np.empty(x.shape[1])
    margin_by = np.empty((x.shape[0] + 1, x.shape[1]))
    for mode in range(times.shape[0]):
        margins(x, times[mode], mode, settings, margin, margin_by)
        differentiate_root(times[mode], margin_by, by[mode])


def kernel(exposed_faces: int = 4, uses_en_curve: bool = False) -> Kernel:
    settings = np.array([*FACES[exposed_faces], float(uses_en_curve)])
    return Kernel(INPUTS, MODES, failure_times, failure_time_gradients, margins, settings)

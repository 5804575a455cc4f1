"""A joist that chars on three sides: Schaffer, White and Woeste (1988), Eq. 1 as corrected.

    B (b - 2Ct)(d - Ct)² = 6M (1 + γt (b + 2d)/(bd)),   M = w s L²/8

In the share s = 2Ct/b of the width that has burnt, and divided by the cold capacity B b d², it is

    (1 - s)(1 - aspect s)² = usage (1 + heating s).
"""

import math

import numpy as np

from charline.physics.jit import Floats, inlined, jit
from charline.physics.kernel import Kernel
from charline.physics.roots import differentiate_root

INPUTS = (
    "width", "depth", "span", "spacing", "dead_load", "live_load", "strength", "char_rate", "gamma",
)  # fmt: skip
WIDTH, DEPTH, SPAN, SPACING, DEAD_LOAD, LIVE_LOAD, STRENGTH, CHAR_RATE, GAMMA = range(9)
TIME = 9

_VECTOR_STEPS = 4
_TOLERANCE = 1e-8
_MOST_STEPS = 200


@inlined
def _cold_usage(x: Floats, i: int) -> float:
    """Bending stress over strength before the fire, or NaN if an input is impossible."""
    b, d, span, spacing = x[WIDTH, i], x[DEPTH, i], x[SPAN, i], x[SPACING, i]
    dead, live, strength = x[DEAD_LOAD, i], x[LIVE_LOAD, i], x[STRENGTH, i]
    possible = (
        (b > 0) & (d > 0) & (span > 0) & (spacing > 0) & (dead >= 0) & (live >= 0)
        & (strength > 0) & (x[CHAR_RATE, i] > 0) & (x[GAMMA, i] >= 0)
    )  # fmt: skip
    usage = 0.75 * (dead + live) * spacing * span * span / (strength * b * d * d)
    return usage if possible else math.nan


@inlined
def _cubic(x: Floats, i: int) -> tuple[float, float, float, float]:
    """The cubic's usage, aspect and heating, and the time to burn through the width."""
    burn_through = 0.5 * x[WIDTH, i] / x[CHAR_RATE, i]
    aspect = 0.5 * x[WIDTH, i] / x[DEPTH, i]
    heating = x[GAMMA, i] * (1.0 + aspect) / x[CHAR_RATE, i]
    return _cold_usage(x, i), aspect, heating, burn_through


@inlined
def _newton_step(s: float, usage: float, aspect: float, heating: float) -> float:
    # The cubic is convex and falling up to its first root, so steps from 0 never overshoot.
    depth_left = 1.0 - aspect * s
    excess = (1.0 - s) * depth_left * depth_left - usage * (1.0 + heating * s)
    slope = depth_left * (depth_left + 2.0 * aspect * (1.0 - s)) + usage * heating
    return 0.0 if excess <= 0.0 else excess / slope


@jit
def failure_times(x: Floats, settings: Floats, times: Floats) -> None:
    last_step = np.empty(x.shape[1])
    for i in range(x.shape[1]):
        usage, aspect, heating, burn_through = _cubic(x, i)
        s = step = 0.0
        for _ in range(_VECTOR_STEPS):
            step = _newton_step(s, usage, aspect, heating)
            s += step
        times[0, i] = s * burn_through
        last_step[i] = step
    for i in range(x.shape[1]):
        if last_step[i] > _TOLERANCE:
            usage, aspect, heating, burn_through = _cubic(x, i)
            s = times[0, i] / burn_through
            for _ in range(_MOST_STEPS):
                step = _newton_step(s, usage, aspect, heating)
                s += step
                if step < 1e-15:
                    break
            times[0, i] = s * burn_through


@inlined
def _section_left(x: Floats, i: int, t: float) -> tuple[float, float]:
    """The shares of the width and of the depth that have not burnt."""
    char_depth = x[CHAR_RATE, i] * t
    return 1.0 - 2.0 * char_depth / x[WIDTH, i], 1.0 - char_depth / x[DEPTH, i]


@jit
def margins(
    x: Floats, time: Floats, mode: int, settings: Floats, margin: Floats, by: Floats
) -> None:
    """Capacity less demand, as shares of the cold capacity."""
    for i in range(x.shape[1]):
        b, d, t = x[WIDTH, i], x[DEPTH, i], time[i]
        width_left, depth_left = _section_left(x, i, t)
        capacity = width_left * depth_left * depth_left
        by_width_left, by_depth_left = depth_left * depth_left, 2.0 * width_left * depth_left
        if depth_left <= 0.0:
            # Past this the cubic would rise again.
            capacity, by_width_left, by_depth_left = depth_left, 0.0, 1.0
        usage = _cold_usage(x, i)
        perimeter_ratio = 1.0 / d + 2.0 / b
        weakening = 1.0 + x[GAMMA, i] * t * perimeter_ratio
        demand = usage * weakening
        margin[i] = capacity - demand
        if by.shape[0] == 0:
            continue
        by_char_depth = -2.0 * by_width_left / b - by_depth_left / d
        heat = usage * x[GAMMA, i] * t
        by_load = -0.75 * x[SPACING, i] * x[SPAN, i] ** 2 / (x[STRENGTH, i] * b * d * d) * weakening
        by[WIDTH, i] = (by_width_left * (1.0 - width_left) + demand + 2.0 * heat / b) / b
        by[DEPTH, i] = (by_depth_left * (1.0 - depth_left) + 2.0 * demand + heat / d) / d
        by[SPAN, i] = -2.0 * demand / x[SPAN, i]
        by[SPACING, i] = -demand / x[SPACING, i]
        by[DEAD_LOAD, i] = by_load
        by[LIVE_LOAD, i] = by_load
        by[STRENGTH, i] = demand / x[STRENGTH, i]
        by[CHAR_RATE, i] = by_char_depth * t
        by[GAMMA, i] = -usage * t * perimeter_ratio
        by[TIME, i] = by_char_depth * x[CHAR_RATE, i] - usage * x[GAMMA, i] * perimeter_ratio


@jit
def failure_time_gradients(x: Floats, settings: Floats, times: Floats, by: Floats) -> None:
    failure_times(x, settings, times)
    margin = np.empty(x.shape[1])
    margin_by = np.empty((x.shape[0] + 1, x.shape[1]))
    margins(x, times[0], 0, settings, margin, margin_by)
    differentiate_root(times[0], margin_by, by[0])


KERNEL = Kernel(INPUTS, ("bending",), failure_times, failure_time_gradients, margins)

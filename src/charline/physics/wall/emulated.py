"""The compiled functions of a trained wall emulator.

Each mode has two networks of the same features, the scaled logarithms of the inputs. The clock
gives log(1 + failure time / TIME_SCALE). The gate gives the mode's lowest margin in the whole
fire, so the mode fails only where that is at most zero. The last input shifts both by their
measured errors, and a positive score is on the safe side.
"""

import math

import numpy as np

from charline.physics.jit import Floats, inlined, jit
from charline.physics.vector_math import exp, log
from charline.physics.wall.inputs import DEAD_LOAD, HORIZON, INPUT_COUNT, LIVE_LOAD, may_be_zero

TIME_SCALE = 600.0
CLOCK, GATE = range(2)
ERROR = INPUT_COUNT

# `settings` is the feature count, the place of each network, the features, then the networks.
# A network is its unit count and error, a linear row, and for each unit its output weight and row.
FEATURE_COUNT, NETWORK_PLACES, FEATURES = 0, 1, 7
ROW, OFFSET, CENTRE, SCALE, FEATURE_SIZE = range(5)

_CHUNK = 256
_VALUE, _ACTIVATION = range(2)


@jit
def _features(x: Floats, start: int, count: int, settings: Floats, features: Floats) -> None:
    """The last row is the constant 1, or NaN for impossible inputs. Loads count by their sum."""
    size, first = int(settings[FEATURE_COUNT]), np.uint64(start)
    for i in range(count):
        features[size, i] = 1.0
    for row in range(INPUT_COUNT):
        least = 0.0 if may_be_zero(row) else 1e-300
        for i in range(count):
            value = x[row, first + np.uint64(i)]
            features[size, i] += 0.0 if (value >= least) & (value < math.inf) else math.nan
    for f in range(size):
        at = FEATURES + FEATURE_SIZE * f
        row, offset = int(settings[at + ROW]), settings[at + OFFSET]
        centre, scale = settings[at + CENTRE], settings[at + SCALE]
        live = 1.0 if row == DEAD_LOAD else 0.0
        for i in range(count):
            value = x[row, first + np.uint64(i)] + live * x[LIVE_LOAD, first + np.uint64(i)]
            features[f, i] = (log(value + offset) - centre) * scale


@inlined
def _weighted_sum(
    features: Floats, count: int, settings: Floats, at: int, out: Floats, row: int
) -> None:
    size = int(settings[FEATURE_COUNT]) + 1
    for i in range(count):
        out[row, i] = 0.0
    for group in range(size // 4):
        f = 4 * group
        a, b = settings[at + f], settings[at + f + 1]
        c, d = settings[at + f + 2], settings[at + f + 3]
        for i in range(count):
            out[row, i] += (a * features[f, i] + b * features[f + 1, i]) + (
                c * features[f + 2, i] + d * features[f + 3, i]
            )
    for f in range(size // 4 * 4, size):
        a = settings[at + f]
        for i in range(count):
            out[row, i] += a * features[f, i]


@jit
def _network(
    x: Floats, start: int, count: int, settings: Floats, which: int, features: Floats,
    out: Floats, by: Floats,
) -> None:  # fmt: skip
    """Fill the first row of `out`, and if `by` has rows, the derivatives by the inputs."""
    size, at = int(settings[FEATURE_COUNT]), int(settings[NETWORK_PLACES + which])
    units, error, linear = int(settings[at]), settings[at + 1], at + 2
    slopes = size if len(by) else 0
    _weighted_sum(features, count, settings, linear, out, np.int64(_VALUE))
    for i in range(count):
        out[_VALUE, i] += error * x[ERROR, start + i]
    for row in range(len(by)):
        for i in range(count):
            by[row, i] = (error if row == ERROR else 0.0) * features[size, i]
    for unit in range(units):
        at = linear + size + 1 + unit * (size + 2)
        weight = settings[at]
        _weighted_sum(features, count, settings, at + 1, out, np.int64(_ACTIVATION))
        for i in range(count):
            inverse = 1.0 / math.sqrt(1.0 + out[_ACTIVATION, i] ** 2)
            out[_VALUE, i] += weight * out[_ACTIVATION, i] * inverse
            out[_ACTIVATION, i] = weight * inverse * inverse * inverse
        for f in range(slopes):
            row, inner = int(settings[FEATURES + FEATURE_SIZE * f + ROW]), settings[at + 1 + f]
            for i in range(count):
                by[row, i] += inner * out[_ACTIVATION, i]
    for f in range(slopes):
        at = FEATURES + FEATURE_SIZE * f
        row = int(settings[at + ROW])
        for i in range(count):
            value = x[row, start + i] + (x[LIVE_LOAD, start + i] if row == DEAD_LOAD else 0.0)
            by[row, i] += settings[linear + f]
            by[row, i] *= settings[at + SCALE] / (value + settings[at + OFFSET])
            if row == DEAD_LOAD:
                by[LIVE_LOAD, i] = by[row, i]


@jit
def failure_time_gradients(x: Floats, settings: Floats, times: Floats, by: Floats) -> None:
    """`by` may have no rows of inputs, which asks for the times alone."""
    chunk = max(min(_CHUNK, x.shape[1]), 1)
    features = np.empty((int(settings[FEATURE_COUNT]) + 1, chunk))
    clock, gate = np.empty((2, chunk)), np.empty((2, chunk))
    clock_by, no_slopes = np.empty((by.shape[1], chunk)), np.empty((0, chunk))
    for start in range(0, x.shape[1], chunk):
        count = min(chunk, x.shape[1] - start)
        _features(x, start, count, settings, features)
        for mode in range(3):
            _network(x, start, count, settings, 2 * mode + CLOCK, features, clock, clock_by)
            _network(x, start, count, settings, 2 * mode + GATE, features, gate, no_slopes)
            for i in range(count):
                time = TIME_SCALE * (exp(clock[_VALUE, i]) - 1.0)
                survives = (gate[_VALUE, i] > 0.0) | (time > x[HORIZON, start + i])
                times[mode, start + i] = math.inf if survives else (0.0 if time < 0.0 else time)
            for row in range(by.shape[1]):
                for i in range(count):
                    time = times[mode, start + i]
                    flat = (time == 0.0) | (time == math.inf)
                    by[mode, row, start + i] = (
                        0.0 if flat else (time + TIME_SCALE) * clock_by[row, i]
                    )


@jit
def failure_times(x: Floats, settings: Floats, times: Floats) -> None:
    failure_time_gradients(x, settings, times, np.empty((3, 0, 0)))


@jit
def margins(
    x: Floats, time: Floats, mode: int, settings: Floats, margin: Floats, by: Floats
) -> None:
    """(a + b + √(a² + b²))/2, which is smooth and at most zero exactly when a and b both are.

    a is the clock less its reading at `time`, and b is the gate.
    """
    chunk, slopes = max(min(_CHUNK, x.shape[1]), 1), max(len(by) - 1, 0)
    features = np.empty((int(settings[FEATURE_COUNT]) + 1, chunk))
    clock, gate = np.empty((2, chunk)), np.empty((2, chunk))
    clock_by, gate_by = np.empty((slopes, chunk)), np.empty((slopes, chunk))
    for start in range(0, x.shape[1], chunk):
        count = min(chunk, x.shape[1] - start)
        _features(x, start, count, settings, features)
        _network(x, start, count, settings, 2 * mode + CLOCK, features, clock, clock_by)
        _network(x, start, count, settings, 2 * mode + GATE, features, gate, gate_by)
        for i in range(count):
            j = start + i
            late = time[j] > x[HORIZON, j]
            shifted = TIME_SCALE + (x[HORIZON, j] if late else (0.0 if time[j] < 0.0 else time[j]))
            a, b = clock[_VALUE, i] - log(shifted / TIME_SCALE), gate[_VALUE, i]
            length = math.sqrt(a * a + b * b + 1e-300)
            # The second form is the first without its cancellation.
            margin[j] = 0.5 * (a + b + length) if a + b > 0.0 else a * b / (a + b - length)
            if slopes:
                by_a, by_b = 0.5 + 0.5 * a / length, 0.5 + 0.5 * b / length
                for row in range(slopes):
                    by[row, j] = by_a * clock_by[row, i] + by_b * gate_by[row, i]
                by[slopes, j] = 0.0 if late else -by_a / shifted
                by[HORIZON, j] -= by_a / shifted if late else 0.0

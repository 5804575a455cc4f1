"""Two-level Monte Carlo: draws of the unknowns outside, and the same Sobol points inside each."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from charline.estimators.direct import FEWEST_HITS, unseen_bound
from charline.estimators.status import Status
from charline.physics.jit import Floats, Ints, jit
from charline.variables import program as code
from charline.variables.failure_times import fill_failure_times
from charline.variables.program import Program
from charline.variables.transform import KEEP, RECOMPUTE, RESCALE, forward, new_work

REPLICATES = 16
"""Independent scramblings of the Sobol points, whose scatter gives the sampling error."""
BATCH = 256
"""Samples at a time, so that a batch's arrays stay in the processor's cache."""

_MOST_POINTS_AT_ONCE = 2**14


class ScoreStream:
    """Standard normal scores from a scrambled Sobol sequence, as (dimension, count) in pieces."""

    def __init__(self, dimension: int, seed: int | list[int]) -> None:
        from scipy.stats import qmc

        self._dimension = dimension
        self._engine = qmc.Sobol(max(dimension, 1), rng=np.random.default_rng(seed))

    def take(self, count: int) -> Floats:
        """A count that is not a power of two is for the last piece only."""
        points = self._engine.random(1 << (count - 1).bit_length())[:count, : self._dimension]
        # The points lie on a grid that includes 0, so each moves to the middle of its cell.
        return np.ascontiguousarray(special.ndtri(points.T + 0.5 / self._engine.maxn))


def what_changes(program: Program, blocks: Floats, plan: Ints) -> Ints:
    """How much of each variable has to be computed again from one block to the next."""
    varies = np.any(blocks != blocks[:1], axis=0)
    redo = np.where(varies.any(axis=1), RESCALE, KEEP)
    redo[varies[:, [code.SHAPE, code.SHIFT]].any(axis=1) | varies[:, code.MIXING :].any(axis=1)] = (
        RECOMPUTE
    )
    for j, parent in enumerate(program.layout[:, code.PARENT]):
        if parent >= 0 and plan[j] != code.SETTLED and redo[parent] != KEEP:
            redo[j] = max(redo[j], RESCALE)
    return redo


@jit
def _tally(times: Floats, padded: Floats, last: int, place: Ints, counts: Ints) -> None:
    # A binary search without branches, which vectorises across the samples.
    for i in range(len(times)):
        place[i] = 0
    step = (len(padded) + 1) // 2
    while step > 0:
        for i in range(len(times)):
            place[i] += step if padded[np.uint64(place[i] + step - 1)] < times[i] else 0
        step //= 2
    for i in range(len(times)):
        counts[np.uint64(place[i] if times[i] == times[i] else last)] += 1


@jit
def _count(
    program: Program,
    address: int,
    settings: Floats,
    blocks: Floats,
    plan: Ints,
    redo: Ints,
    u: Floats,
    padded: Floats,
    counts: Ints,
) -> None:
    samples, (_, modes, bins) = u.shape[1], counts.shape
    work, x = new_work(program, samples), np.empty((len(program.rows) - 1, samples))
    times, which, place = (
        np.empty((modes, samples)),
        np.zeros(samples, np.int64),
        np.empty(samples, np.int64),
    )
    everything = np.full(len(redo), RECOMPUTE)
    for draw in range(len(blocks)):
        forward(
            program, blocks[draw : draw + 1], which, plan, u, redo if draw else everything, work
        )
        fill_failure_times(program, address, settings, work, x, times)
        for mode in range(modes):
            _tally(times[mode], padded, bins - 1, place, counts[draw, mode])


@dataclass(frozen=True)
class Tally:
    by_draw: Ints
    """Failures by each time, as (draws, times, modes)."""
    by_replicate: Ints
    """The same, summed over draws, as (replicates, times, modes)."""
    undefined: Ints
    """Samples whose failure time was NaN, for each mode."""


def samples_used(samples: int) -> int:
    """The next count that gives each replicate a balanced Sobol set."""
    return max(1 << (samples - 1).bit_length(), REPLICATES)


def count_failures(
    program: Program,
    address: int,
    settings: Floats,
    modes: int,
    blocks: Floats,
    plan: Ints,
    times: Floats,
    samples: int,
    seed: int,
) -> Tally:
    """`modes` counts the system too. One pass gives all of the rising `times`."""
    padded = np.full((1 << len(times).bit_length()) - 1, np.inf)
    padded[: len(times)] = times
    redo, each = what_changes(program, blocks, plan), samples // REPLICATES
    total = np.zeros((len(blocks), modes, len(times) + 2), dtype=np.int64)
    by_replicate = np.zeros((REPLICATES, modes, len(times) + 2), dtype=np.int64)
    for replicate in range(REPLICATES):
        stream, counts = (
            ScoreStream(int(np.sum(plan >= 0)), [seed, 1, replicate]),
            np.zeros_like(total),
        )
        for _ in range(0, each, _MOST_POINTS_AT_ONCE):
            scores = stream.take(min(each, _MOST_POINTS_AT_ONCE))
            for first in range(0, scores.shape[1], BATCH):
                u = np.ascontiguousarray(scores[:, first : first + BATCH])
                _count(program, address, settings, blocks, plan, redo, u, padded, counts)
        total += counts
        by_replicate[replicate] = counts.sum(axis=0)
    by_draw, by_replicate = (
        np.cumsum(part[..., :-2], axis=-1).transpose(0, 2, 1) for part in (total, by_replicate)
    )
    return Tally(by_draw, by_replicate, total[..., -1].sum(axis=0))


def shares(failures: Ints, samples: int) -> tuple[Floats, Ints]:
    """The share that failed, kept a bound's distance from 0 and 1, and its status."""
    bound = unseen_bound(samples)
    status = np.full(failures.shape, Status.OK, dtype=np.int8)
    status[np.minimum(failures, samples - failures) < FEWEST_HITS] = Status.IMPRECISE
    status[failures == 0] = Status.NO_FAILURE
    status[failures == samples] = Status.NO_SURVIVAL
    return np.clip(failures / samples, bound, 1.0 - bound), status

"""The wall solver against the same grid and physics in NumPy."""

import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

import wall_numpy
from wall_cases import drawn, kernel

WALLS = 64
ALONE = 2
SCATTER = {
    "live_load": 0.7,
    "modulus": 0.07,
    "wood_density": 0.06,
    "wood_conductivity_ratio": 0.04,
    "gypsum_density": 0.02,
    "gypsum_conductivity_ratio": 0.03,
}


def _timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return result, time.process_time() - start


def run():
    solver, x = kernel(), drawn(WALLS, 1, SCATTER, end_stiffness=5e4)
    solver.times(x[:, :1])
    times, seconds = _timed(solver.times, x)
    together, batch_seconds = _timed(wall_numpy.failure_times, x, solver.settings)
    alone = [_timed(wall_numpy.failure_times, x[:, [i]], solver.settings) for i in range(ALONE)]
    peer = np.hstack([together, *(result for result, _ in alone)])
    difference = np.abs(peer / np.hstack([times, times[:, :ALONE]]) - 1).max()
    if not difference < 1e-3:
        raise RuntimeError(f"the peer and the product differ by {difference:.1e}")
    alone_seconds = sum(spent for _, spent in alone) * WALLS / ALONE
    return {
        "work": f"Wall: three failure times of {WALLS} walls at the default grid, one core",
        "peer": "The same grid and physics in NumPy, vectorised across cells",
        "peer_seconds": alone_seconds,
        "product_seconds": seconds,
        "target": 30,
        "note": (
            f"{seconds / WALLS * 1e3:.1f} ms a wall. The peer solved {ALONE} walls, and its time "
            f"is scaled. Vectorised across all {WALLS} walls as well, NumPy takes "
            f"{batch_seconds:.1f} s, and the ratio is only {batch_seconds / seconds:.1f}. "
            f"Times agree to {difference:.0e}."
        ),
    }

"""One thread against two, by the clock on the wall. It needs two idle cores."""

import os
import time

import xarray as xr
from column_problem import analysis


def best_seconds(method, draws, rounds):
    """On one thread and on two. They take turns, so that both meet the same load."""
    analysis(method, 2)
    best, results = {}, {}
    for threads in ("1", "2") * rounds:
        os.environ["CHARLINE_THREADS"] = threads
        start = time.perf_counter()
        results[threads] = analysis(method, draws)
        best[threads] = min(best.get(threads, float("inf")), time.perf_counter() - start)
    xr.testing.assert_identical(*results.values())
    return best["1"], best["2"]


def run(quick=False):
    draws, rounds = (256, 1) if quick else (1000, 3)
    one, two = best_seconds("mc", draws, rounds)
    form_one, form_two = best_seconds("form", draws, rounds)
    return {
        "work": f"Column Monte Carlo band of {draws:,} draws on two threads",
        "peer": "charline on one thread",
        "peer_seconds": one,
        "product_seconds": two,
        "target": 1.8,
        "note": (
            f"Elapsed time, the best of {rounds}. By FORM, {form_one:.2f} s fall to "
            f"{form_two:.2f} s, which is {form_one / form_two:.2f}×. The results are identical."
        ),
    }

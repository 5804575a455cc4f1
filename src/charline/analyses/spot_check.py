"""Checking FORM and SORM against counting, wherever counting can tell.

Their status says only that the design point was found, and not how flat the surface is there.
"""

import dataclasses

import numpy as np
from scipy.special import ndtri

from charline.analyses.jobs import Job
from charline.results.record import Record
from charline.spec.parsing import written
from charline.spec.units import Unit

_SAMPLES = 2**15
_FEWEST_HITS = 50
_MOST_JOBS = 8
_TOLERANCE = 0.05


def spot_check(jobs: list[Job], unit: Unit, record: Record) -> None:
    """Warn of the largest clear difference in the system's β, at the unknowns' medians."""
    linearised = [job for job in jobs if job.method in ("form", "sorm")]
    # With one random input, the surface is a point and FORM is exact.
    chosen = [job for job in linearised[:: 1 + len(jobs) // _MOST_JOBS] if job.case.dimension > 1]
    found = list(filter(None, map(_largest_gap, chosen)))
    if found:
        gap, time = max(found)
        remedy = "sorm or importance" if jobs[0].method == "form" else "importance"
        record.warn(
            f"In a spot check at {written(time, unit)}, {jobs[0].method.upper()} puts the system's "
            f"β {abs(gap):.2f} {'too high, on the unsafe side' if gap > 0 else 'too low'}: "
            f"the limit surface is curved. For a decision, use method {remedy}."
        )


def _largest_gap(job: Job) -> tuple[float, float] | None:
    typical = dataclasses.replace(job, unknowns=np.median(job.unknowns, axis=0)[None])
    counting = dataclasses.replace(typical, method="mc", samples=_SAMPLES)
    failures = counting.run(slice(1))["failures"][0, :, -1]
    # Past a half, a difference in β no longer bears on safety.
    resolved = (failures >= _FEWEST_HITS) & (2 * failures <= _SAMPLES)
    if not resolved.any():
        return None
    share, times = failures[resolved] / _SAMPLES, job.times[resolved]
    beta = -ndtri(share)
    error = np.sqrt(2 * np.pi * share * (1 - share) / _SAMPLES) * np.exp(beta**2 / 2)
    gaps = dataclasses.replace(typical, times=times).run(slice(1))["beta"][0, :, -1] - beta
    excess = np.nan_to_num(np.abs(gaps) - 2 * error - _TOLERANCE, nan=-1.0)
    worst = np.argmax(excess)
    return (float(gaps[worst]), float(times[worst])) if excess[worst] > 0 else None

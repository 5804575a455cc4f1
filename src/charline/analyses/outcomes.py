"""Joining the tasks of one reliability analysis into labelled variables."""

from typing import Any

import numpy as np
import xarray as xr

from charline.analyses.jobs import Arrays, Job
from charline.estimators.monte_carlo import REPLICATES, shares
from charline.estimators.status import Status
from charline.estimators.system import independent_union
from charline.physics.jit import Floats
from charline.results.bands import Draws, summarise
from charline.results.record import Record, in_words

_ONE = {"units": "1"}


def outcome(job: Job, parts: list[Arrays], quantiles: Floats) -> xr.Dataset:
    """Without the coordinate of time, whose unit the job does not know."""
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if job.method == "mc":
        draws = _counted(joined, job.samples)
    else:
        draws = Draws.estimated(*(joined[name] for name in ("pf", "beta", "pf_se", "status")))
    data = summarise(draws, quantiles)
    coords: dict[str, Any] = {
        "mode": list(job.case.modes),
        "quantile": quantiles,
        "draw": np.arange(len(draws.pf)),
    }
    if len(job.case.modes) > 2:
        independent = independent_union(draws.pf[..., :-1], axis=-1).mean(axis=0)
        data["pf_independent"] = (
            "time",
            independent,
            _ONE | {"long_name": "System pf if the modes were independent"},
        )
    if "design_points" in joined:
        for kind in ("simple", "ditlevsen"):
            data[f"pf_{kind}_bounds"] = (
                ("time", "bound"),
                joined[f"{kind}_bounds"].mean(axis=0),
                _ONE,
            )
        names, points = _design_points(job, joined["design_points"].sum(axis=0))
        coords |= {"bound": ["lower", "upper"], "input": names}
        data |= points
    return xr.Dataset(data, {name: (name, values, _ONE) for name, values in coords.items()})


def _counted(joined: Arrays, samples: int) -> Draws:
    failures = joined["failures"]
    pf, status = shares(failures, samples)
    by_replicate = joined["by_replicate"].sum(axis=0) * (REPLICATES / samples / len(failures))
    bias = np.abs(pf.mean(axis=0) - failures.mean(axis=0) / samples)
    undefined = joined["undefined"].sum(axis=0) > 0
    pf[..., undefined], status[..., undefined] = np.nan, Status.UNDEFINED
    return Draws(pf, 1.0 - pf, status, by_replicate.std(axis=0, ddof=1) / np.sqrt(REPLICATES), bias)


def _design_points(job: Job, sums: Floats) -> tuple[list[str], dict[str, Any]]:
    """Averages over the draws. Of an input of several parts, the part farthest out is given."""
    drawn = np.array(job.case.variables.drawn_names(job.case.plan), dtype=str)
    with np.errstate(invalid="ignore"):
        means = sums[1:] / sums[0]
    system = means if means.shape[2] == 1 else np.full_like(means[:, :, :1], np.nan)
    scores, values, importance = np.concatenate([means, system], axis=2)
    names, dims = list(dict.fromkeys(drawn.tolist())), ("time", "mode", "input")
    data: dict[str, Any] = {}
    farthest, total = np.empty((2, *scores.shape[:2], len(names)))
    for k, name in enumerate(names):
        own = drawn == name
        part = np.argmax(np.nan_to_num(np.abs(scores[..., own])), axis=-1)[..., None]
        farthest[..., k], value = (
            np.take_along_axis(a[..., own], part, axis=-1)[..., 0] for a in (scores, values)
        )
        total[..., k], unit = importance[..., own].sum(axis=-1), job.model.inputs[name].unit
        data[f"design_{name}"] = (dims[:2], unit.from_si(value), {"units": unit.text or "1"})
    data["design_point"] = (
        dims,
        farthest,
        _ONE | {"long_name": "Design point in standard normal space"},
    )
    data["importance"] = (dims, total, _ONE | {"long_name": "Importance factor"})
    return names, data


_MEANINGS = {
    Status.NO_FAILURE: "no failure was found, so pf is an upper bound and β a lower one",
    Status.NO_SURVIVAL: "no survival was found, so pf is a lower bound and β an upper one",
    Status.KINK: "the design point is on a corner, so pf is rough; use method subset",
    Status.SEVERAL_DESIGN_POINTS: "pf leaves out other design points; use method importance or subset",
    Status.IMPRECISE: "too few samples or draws resolve pf; take more, or use another method",
    Status.NOT_CONVERGED: "the search did not converge; use another method",
    Status.ZERO_GRADIENT: "the limit state is flat; use method subset or mc",
    Status.OFF_SURFACE: "the search ended off the limit surface; use method subset or mc",
    Status.INVALID_CURVATURE: "the surface is too curved for SORM; use method importance or subset",
    Status.UNDEFINED: "the limit state was NaN; keep the distributions to possible values",
}


def report_statuses(status: xr.DataArray, record: Record) -> None:
    found = {code: count for code in _MEANINGS if (count := int((status == code.label).sum()))}
    for code, count in found.items():
        say = (
            record.note
            if code <= Status.NO_SURVIVAL
            else record.warn
            if code.has_number
            else record.distrust
        )
        share = f" for {count} of {status.size} results" if status.size > 1 else ""
        say(f"The status is {code.label}{share}: {_MEANINGS[code]}.")
    rough = {
        code: count
        for code, count in found.items()
        if Status.NO_SURVIVAL < code < Status.NOT_CONVERGED
    }
    if rough and not (status == Status.OK.label).any():
        record.distrust(
            f"No result is resolved: the status is {in_words(code.label for code in found)} throughout."
        )

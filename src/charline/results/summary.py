"""A posterior in a few figures for each unknown."""

import json

import numpy as np
import xarray as xr


def posterior_summary(fit: xr.DataTree) -> xr.Dataset:
    """Each figure is in its unknown's `unit`."""
    draws = fit["posterior"].data_vars
    diagnostics = json.loads(fit.attrs.get("diagnostics", "{}")).get("unknowns", {})
    values = np.array([variable.values.ravel() for variable in draws.values()])
    columns = {
        "unit": [variable.attrs.get("units", "1") for variable in draws.values()],
        "mean": values.mean(axis=1),
        "sd": values.std(axis=1, ddof=1),
        **{f"{level}%": np.percentile(values, level, axis=1) for level in (5, 50, 95)},
        **{
            key: [diagnostics.get(name, {}).get(key, np.nan) for name in draws]
            for key in ("r_hat", "ess_bulk", "ess_tail")
        },
    }
    return xr.Dataset(
        {name: ("unknown", column) for name, column in columns.items()},
        {"unknown": list(draws)},
        fit.attrs,
    )

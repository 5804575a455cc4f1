"""A member's own figures, from the module of its name in this package, if there is one."""

import importlib
import importlib.util

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from charline.analyses.draws import draw_unknowns
from charline.spec.cases import case_of
from charline.spec.model import Model

_DRAWS = 1000


def member_figures(model: Model, posterior: xr.DataTree | None) -> list[tuple[str, Figure]]:
    """With each unknown at its median, and each random input at its mean."""
    name = f"charline.views.{model.member.name}"
    if importlib.util.find_spec(name) is None:
        return []
    unknowns = np.median(draw_unknowns(model, posterior, _DRAWS, 1), axis=0)
    return importlib.import_module(name).figures(
        model.options, case_of(model).mean_values(unknowns)
    )

"""Marcolan Júnior and de Moraes (2018) recomputed: the minutes until FORM's β falls to 2."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize.elementwise import find_root
from scipy.special import log_ndtr

from charline.estimators.form import form
from charline.estimators.limit_state import BlackBox
from charline.physics.column.modes import MODES, kernel
from charline.physics.jit import Floats, Ints
from charline.validation.figure import Figure

TARGET_BETA = 2.0

# Whole minutes from the paper's text, by width and depth in cm.
PAPER = {
    (20, 20): {"compression": 89, "bending_y": 40, "stability_y": 18},
    (18, 22): {"compression": 87, "bending_y": 35, "stability_y": 12},
    (16, 25): {"compression": 82, "bending_y": 30, "stability_y": 5},
    (13, 31): {"bending_x": 51, "stability_y": 0},
    (9, 45): {"compression": 50, "bending_y": 5, "stability_x": 39, "stability_y": 0},
}

RANDOM = (
    "dead_load", "live_load", "wind_load", "char_rate", "modulus", "strength", "model_factor",
)  # fmt: skip


def _lognormal(mean: float, sd: float, u: Floats) -> Floats:
    spread = np.sqrt(np.log1p((sd / mean) ** 2))
    return mean * np.exp(spread * u - spread**2 / 2)


def column_rows(u: Floats, width: Floats | float, depth: Floats | float) -> Floats:
    """The kernel's inputs by Table 1, from standard normal variables in the order of RANDOM."""
    gumbel = -(np.log(-log_ndtr(u[1])) + np.euler_gamma) * np.sqrt(6) / np.pi
    rows = (
        width, depth, 5.0, 1.0, 50e3 + 10e3 * u[0], 125e3 + 31.25e3 * gumbel,
        _lognormal(6390, 1280, u[2]), _lognormal(0.6, 0.1, u[3]) / 60e3, 0.0,
        _lognormal(20.67e9, 2.54e9, u[4]), _lognormal(62e6, 6.4e6, u[5]), _lognormal(1, 0.1, u[6]),
        0.8, 0.5, 0.2,
    )  # fmt: skip
    return np.array(np.broadcast_arrays(*rows))


@dataclass(frozen=True)
class Cases:
    """One mode of the paper's column, for several sections in cm and times in minutes."""

    mode: str
    width: Floats
    depth: Floats
    minutes: Floats

    def _margin(self, u: Floats, case: Ints) -> Floats:
        x = column_rows(u, self.width[case] / 100, self.depth[case] / 100)
        return kernel().margin_and_gradient(x, self.minutes[case] * 60, MODES.index(self.mode))[0]

    @property
    def limit_state(self) -> BlackBox:
        return BlackBox(self._margin, len(RANDOM))

    def beta(self) -> Floats:
        return form(self.limit_state, np.arange(len(self.minutes)), probes=0).beta


def minutes_to_target(mode: str, width: Floats, depth: Floats) -> Floats:
    """Zero for a section that is below the target when cold."""

    def excess(minutes: Floats, width: Floats, depth: Floats) -> Floats:
        return Cases(mode, width, depth, minutes).beta() - TARGET_BETA

    # By this time the mean char rate has burnt through the width.
    latest = width * 10 / 2 / 0.6
    start = np.zeros(len(width))
    root = find_root(excess, (start, latest), args=(width, depth), tolerances={"xatol": 1e-3})
    fails_cold = root.f_bracket[0] < 0
    return np.where(root.success, root.x, np.where(fails_cold, 0.0, np.nan))


def figures() -> list[Figure]:
    found = []
    for mode in MODES:
        sections = [section for section, times in PAPER.items() if mode in times]
        minutes = minutes_to_target(mode, *np.array(sections, dtype=float).T)
        for (width, depth), product in zip(sections, minutes, strict=True):
            name = f"Time to β = 2, {width} × {depth} cm, {mode}"
            found.append(Figure(name, PAPER[width, depth][mode], float(product), "min", 1.0))
    return found

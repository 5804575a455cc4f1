"""Schaffer, White and Woeste (1988) recomputed: the predicted times, and Tables 2, 6 and 7."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from charline.members.joist import INCH, PSF, PSI
from charline.physics.floor.layout import MODES
from charline.physics.jit import Floats
from charline.physics.joist import KERNEL
from charline.spec.bundled import model_files
from charline.validation.figure import Figure

LOW, HIGH = 11.35, 79.2
LOADS = {"low load": (LOW,), "high load": (HIGH,), "both loads": (LOW, HIGH)}

# Minutes, by width and depth in inches and live load in psf.
PREDICTED = {
    (1.5, 9.25, LOW): 19.12,
    (1.5, 9.25, HIGH): 6.16,
    (1.47, 9.02, LOW): 18.23,
    (1.47, 9.02, HIGH): 5.56,
}
TABLE_2 = {
    "low load": (0.2314, 0.2239, 0.2122),
    "high load": (0.1920, 0.1809, 0.1662),
    "both loads": (0.2178, 0.2084, 0.1983),
}
WEAK_STRENGTHS = (1917, 2688, 3373)
# Minutes at those strengths, by table, live load and γ.
TABLES_6_AND_7 = {
    (6, LOW, 0.04884): (17.90, 20.09, 21.27),
    (6, LOW, 0.08019): (15.69, 18.10, 19.48),
    (6, LOW, 0.10199): (14.47, 16.95, 18.42),
    (7, HIGH, 0.00036): (6.46, 11.95, 14.82),
    (7, HIGH, 0.03919): (3.17, 6.72, 9.05),
    (7, HIGH, 0.06732): (2.33, 5.13, 7.10),
}


def joist_rows(
    live_load: Floats | float,
    strength: Floats | float,
    char_rate: Floats | float,
    gamma: float,
    size: tuple[float, float] = (1.47, 9.02),
) -> Floats:
    """The kernel's inputs for the tested floor, from psf, psi, in/min and inches."""
    rows = (
        size[0] * INCH, size[1] * INCH, 156 * INCH, 16 * INCH, 4.3 * PSF, live_load * PSF,
        strength * PSI, char_rate * INCH / 60, gamma * INCH / 60,
    )  # fmt: skip
    return np.array(np.broadcast_arrays(*rows)).reshape(len(rows), -1)


def _minutes(rows: Floats) -> Floats:
    return KERNEL.times(rows)[0] / 60


def fitted_gamma(mode: str, loads: tuple[float, ...], strength: float, char_rate: float) -> float:
    """γ in in/min by least squares on the failures of Table 1."""
    path = model_files()["floor"].parents[1] / "calibration/floor/joist-failures.csv"
    table = pd.read_csv(path, comment="#")
    chosen = (table["mode"] == mode) & (table["censored"] == "no")
    table = table[chosen & table["live_load [psf]"].isin(loads)]
    live_load, observed = table[["live_load [psf]", "failure_time [min]"]].to_numpy().T

    def squares(gamma: float) -> float:
        return np.sum((_minutes(joist_rows(live_load, strength, char_rate, gamma)) - observed) ** 2)

    return float(minimize_scalar(squares, bounds=(0, 1), options={"xatol": 1e-8}).x)


def figures() -> list[Figure]:
    found = []
    for (width, depth, load), paper in PREDICTED.items():
        minutes = _minutes(joist_rows(load, 4308, 0.025, 0.17, (width, depth))).item()
        name = f"Predicted time, {width} × {depth} in at {load} psf"
        found.append(Figure(name, paper, minutes, "min", 0.01))
    for label, gammas in TABLE_2.items():
        for mode, paper in zip(MODES, gammas, strict=True):
            gamma = fitted_gamma(mode, LOADS[label], 5280, 0.025)
            found.append(Figure(f"Table 2: γ, {mode}, {label}", paper, gamma, "in/min", 0.004))
    for (table, load, gamma), times in TABLES_6_AND_7.items():
        for strength, paper in zip(WEAK_STRENGTHS, times, strict=True):
            minutes = _minutes(joist_rows(load, strength, 0.0267, gamma)).item()
            name = f"Table {table}: time at {strength} psi and γ = {gamma}"
            found.append(Figure(name, paper, minutes, "min", 0.15))
    return found

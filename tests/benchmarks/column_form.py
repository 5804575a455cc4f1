"""Column FORM over draws, times and modes, against OpenTURNS' FORM on symbolic functions."""

import time

import numpy as np
import openturns as ot
from column_problem import INPUTS, MINUTES, MODES, distributions, timed_analysis
from scipy.special import ndtri

ACCURACY = 1e-3
LARGEST_COMPARED = 6


def formula(mode, minutes):
    """Smooth and without branches, so that OpenTURNS can differentiate it symbolically.

    The section is square and slender from the start, so Eq. 21 alone governs stability.
    """
    size = f"(0.2 - {minutes / 500} * rate)"
    axial = f"((dead + live) / ({size}^2 * strength))"
    bending = f"(18.75 * wind / ({size}^3 * strength))"
    if mode == "compression":
        return f"{size} - sqrt((dead + live) / strength)"
    if mode.startswith("bending"):
        return f"-log(factor * ({axial}^2 + {bending}))"
    euler = f"({np.pi**2 / 300} * modulus * {size}^4)"
    growth = f"exp(0.8 * (dead + 0.5 * live) / ({euler} - dead - 0.5 * live))"
    moment = f"({bending} + {axial} * {growth} * 0.1 / {size})"
    return f"(1 - factor * {axial}) * (1 - (dead + live) / {euler}) - factor * {moment}"


def indices(distribution, functions):
    """β and the seconds of each solve. A search starts from the design point before it."""
    vector, start = ot.RandomVector(distribution), distribution.getMean()
    for function in functions:
        function.gradient(start)  # parses and differentiates the formula
        began = time.process_time()
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(start)
        event = ot.ThresholdEvent(ot.CompositeRandomVector(function, vector), ot.Less(), 0.0)
        form = ot.FORM(solver, event)
        try:
            form.run()
        except (RuntimeError, TypeError, ValueError):
            yield np.nan, np.nan
            continue
        result = form.getResult()
        start, beta = result.getPhysicalSpaceDesignPoint(), result.getHasoferReliabilityIndex()
        yield beta, time.process_time() - began


def run(quick=False):
    draws, chosen = (100, [0]) if quick else (1000, [0, 1, 2])
    result, seconds = timed_analysis("form", draws)
    ot.Log.Show(ot.Log.NONE)
    functions = [[ot.SymbolicFunction(INPUTS, [formula(m, t)]) for t in MINUTES] for m in MODES]
    found = [[list(indices(d, own)) for own in functions] for d in distributions(draws, chosen)]
    peer, spent = np.transpose(found)
    pf = result["pf_draws"].sel(draw=chosen, mode=MODES).transpose("mode", "time", "draw")
    product = np.abs(ndtri(pf.values)).transpose(1, 0, 2)
    compared = product < LARGEST_COMPARED
    solved = compared & np.isfinite(peer)
    difference = np.abs(peer - product)[solved].max()
    if not (difference < ACCURACY and solved.sum() > 0.9 * compared.sum()):
        raise RuntimeError(
            f"β differs by {difference:.1e} in {solved.sum()} of {compared.sum()} problems"
        )
    each, solves = np.nanmean(spent), draws * len(MINUTES) * len(MODES)
    return {
        "work": f"Column FORM: {draws:,} draws × {len(MINUTES)} times × 5 modes, one core",
        "peer": "OpenTURNS FORM on symbolic functions",
        "peer_seconds": each * solves,
        "product_seconds": seconds,
        "target": 2000,
        "note": (
            f"{seconds / solves * 1e6:.1f} µs a solve, with the system and the bands, against "
            f"{each * 1e3:.1f} ms. The peer uses Abdo-Rackwitz with symbolic gradients, and "
            f"starts from the design point of the time before. It was given {peer.size:,} of the "
            f"problems, and its time is scaled from the {np.isfinite(peer).sum():,} that it "
            f"solved. β agrees to {difference:.0e} where it is within ±{LARGEST_COMPARED}."
        ),
    }

"""A column's Monte Carlo band, against OpenTURNS' symbolic function on reused samples."""

import resource
import sys
import time

import numpy as np
from column_problem import INPUTS, MINUTES, MODES, distributions, timed_analysis

MOST_BYTES = 1e9

# Each output is 1 where its mode has failed. Both planes are computed, as for any section.
SECTION = """
var b := max(0.2 - {loss} * rate, 1e-9); var h := max(0.2 - {loss} * rate, 1e-9);
var load := dead + live; var lasting := dead + 0.5 * live; var moment := 3.125 * wind;
var axial := load / (b * h * strength);
compression := axial >= 1;
"""
PLANE = """
var resistance_{p} := strength * {b} * {h} * {h} / 6;
var euler_{p} := 0.03289868133696453 * modulus * {b} * {h} * {h} * {h};
bending_{p} := factor * (axial * axial + moment / resistance_{p}) >= 1;
stability_{p} := if(bending_{p} or load >= euler_{p}, 1, factor * (axial
    + (max(moment, load * {h} / 30) + load * exp(0.8 * lasting / (euler_{p} - lasting)) / 60)
    * euler_{p} / (euler_{p} - load) / resistance_{p}) >= 1);
"""


def peer_shares(draws, chosen, samples):
    """(draws, times, modes), and the seconds that the evaluations alone took."""
    import openturns as ot

    planes = PLANE.format(p="x", b="b", h="h") + PLANE.format(p="y", b="h", h="b")
    functions = [
        ot.SymbolicFunction(INPUTS, MODES, SECTION.format(loss=t / 500) + planes) for t in MINUTES
    ]
    shares, seconds = [], 0.0
    for distribution in distributions(draws, chosen):
        sample = ot.LowDiscrepancyExperiment(ot.SobolSequence(), distribution, samples).generate()
        for function in functions:
            function(sample[:1])  # parses the formula
        start = time.process_time()
        shares.append([list(function(sample).computeMean()) for function in functions])
        seconds += time.process_time() - start
    return np.array(shares), seconds


def run(quick=False):
    draws, chosen = (128, [0]) if quick else (1000, list(range(8)))
    result, seconds = timed_analysis("mc", draws)
    # OpenTURNS is not loaded yet, so this is the product's own peak.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    samples = result.attrs["samples"]
    peer, peer_seconds = peer_shares(draws, chosen, samples)
    product = result["pf_draws"].sel(draw=chosen, mode=MODES).values
    difference = np.abs(peer - product)
    if not np.all(difference < 5 * np.sqrt(product * (1 - product) / samples)):
        raise RuntimeError(f"the peer and the product differ by {difference.max():.1e}")
    return {
        "work": (
            f"Column Monte Carlo band: {draws:,} draws × {samples:,} samples × {len(MINUTES)} "
            "times × 5 modes, one core"
        ),
        "peer": "OpenTURNS' symbolic function on reused samples",
        "peer_seconds": peer_seconds * draws / len(chosen),
        "product_seconds": seconds,
        "target": 100,
        "within_limits": peak < MOST_BYTES,
        "note": (
            f"Peak memory of the process is {peak / 1e6:.0f} MB, against a limit of 1 GB. The "
            f"peer ran {len(chosen)} of the draws at "
            f"{peer_seconds / peer.size / samples * 1e9:.0f} ns a sample, time and mode, and its "
            "time is scaled. Its five modes share one formula, and drawing its samples is not "
            f"counted. On different Sobol points, pf agrees to {difference.max():.0e}."
        ),
    }

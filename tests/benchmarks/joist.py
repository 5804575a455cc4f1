"""Joist failure times, against Newton's method in vectorised NumPy at the same accuracy."""

import time

import numpy as np

from charline.physics.joist import KERNEL
from charline.validation.floor import draw_joists
from charline.validation.joist import joist_rows

SAMPLES = 16_384
ROUNDS = 200


def newton_in_numpy(x):
    """Horner's rule on the cubic's coefficients, with the kernel's own stopping rule."""
    b, d, span, spacing, dead, live, strength, rate, gamma = x
    usage = 0.75 * (dead + live) * spacing * span**2 / (strength * b * d**2)
    aspect = 0.5 * b / d
    c0 = np.maximum(1 - usage, 0)
    c1 = -(1 + 2 * aspect + usage * gamma * (1 + aspect) / rate)
    c2, c3 = aspect * (2 + aspect), -(aspect**2)
    d1, d2 = 2 * c2, 3 * c3
    s = -c0 / c1
    while True:
        step = (c0 + s * (c1 + s * (c2 + s * c3))) / (c1 + s * (d1 + s * d2))
        s -= step
        if step.min() > -1e-8:
            return s * 0.5 * b / rate


def newton_as_printed(x):
    """The same iteration on the paper's equation as it stands, with nothing worked out before."""
    b, d, span, spacing, dead, live, strength, rate, gamma = x
    moment = (dead + live) * spacing * span**2 / 8
    t = np.zeros(x.shape[1])
    while True:
        width, depth, heating = b - 2 * rate * t, d - rate * t, gamma * (b + 2 * d) / (b * d)
        excess = strength * width * depth**2 - 6 * moment * (1 + heating * t)
        slope = 2 * strength * rate * depth * (depth + width) + 6 * moment * heating
        step = np.maximum(excess, 0) / slope
        t += step
        if step.max() < 1e-5:
            return t


def _seconds(function, x):
    start = time.process_time()
    function(x)
    return time.process_time() - start


def run():
    strength, char_rate = (values.ravel()[:SAMPLES] for values in draw_joists(SAMPLES))
    x = joist_rows(40.0, strength, char_rate, 0.2)
    functions = (newton_in_numpy, newton_as_printed, KERNEL.times)
    for function in functions[:2]:
        np.testing.assert_allclose(KERNEL.times(x)[0], function(x), rtol=1e-10, atol=1e-9)
    # Taking turns exposes all to the same load on the machine.
    rounds = [[_seconds(function, x) for function in functions] for _ in range(ROUNDS)]
    peer, plain, product = np.median(rounds, axis=0)
    return {
        "work": f"Joist failure times, {SAMPLES:,} joists",
        "peer": "Vectorised NumPy Newton iteration",
        "peer_seconds": float(peer),
        "product_seconds": float(product),
        "target": 10,
        "note": (
            f"Median of {ROUNDS} rounds. The peer is tuned: it uses Horner's rule and checks no "
            f"inputs. Against NumPy on the equation as printed, the ratio is {plain / product:.1f}."
        ),
    }


if __name__ == "__main__":
    print(run())

"""Checks of the kernel contract, by finite differences and by comparing a kernel with itself."""

import numpy as np


def rows_of(kernel, values, count):
    """A name that stands several times takes the rows of a (parts, samples) value in turn."""
    rows = []
    for place, name in enumerate(kernel.inputs):
        value = np.asarray(values[name], dtype=float)
        part = value[kernel.inputs[:place].count(name)] if value.ndim == 2 else value
        rows.append(np.broadcast_to(part, count))
    return np.array(rows)


def assert_derivatives(function, x, by, tolerance=1e-5):
    """Compares derivatives by log x. A sample on a kink may match either one-sided difference."""
    step, centre = 1e-6, function(x)
    for row in range(len(x)):
        up, down = x.copy(), x.copy()
        up[row] *= 1 + step
        down[row] *= 1 - step
        above, below = (function(up) - centre) / step, (centre - function(down)) / step
        exact = by[..., row, :] * x[row]
        error = np.min(
            [abs(slope - exact) for slope in (above, below, (above + below) / 2)], axis=0
        )
        assert np.all(error <= tolerance * (abs(exact) + abs(centre) + 1)), f"row {row}"


def assert_exact_derivatives(kernel, x, time):
    times, by = kernel.times_and_gradients(x)
    np.testing.assert_array_equal(times, kernel.times(x))
    assert_derivatives(kernel.times, x, by)
    for mode in range(len(kernel.modes)):

        def margin(z, mode=mode):
            return kernel.margin_and_gradient(z[:-1], z[-1], mode)[0]

        assert_derivatives(
            margin, np.vstack([x, time]), kernel.margin_and_gradient(x, time, mode)[1]
        )


def assert_margins_match_times(kernel, x):
    for mode, failure in enumerate(kernel.times(x)):
        assert np.isfinite(failure).all()
        for share in (0, 0.01, 0.5, 1 - 1e-7, 1 + 1e-7, 1.5, 4, 100):
            time = share * np.where(failure > 0, failure, 600)
            margin, by = kernel.margin_and_gradient(x, time, mode)
            np.testing.assert_array_equal(margin <= 0, failure <= time)
            assert np.isfinite(margin).all()
            assert np.isfinite(by).all()
            alone = np.empty_like(margin)
            kernel.margins(x, time, mode, kernel.settings, alone, np.empty((0, len(time))))
            np.testing.assert_allclose(alone, margin, rtol=1e-12, atol=1e-14)


def assert_samples_are_separate(kernel, x):
    together = kernel.times(x)
    alone = np.hstack([kernel.times(x[:, [i]]) for i in range(x.shape[1])])
    np.testing.assert_allclose(alone, together, rtol=1e-11)
    assert kernel.times(x[:, :0]).shape == (len(kernel.modes), 0)


def assert_impossible_inputs_give_nan(kernel, x):
    """Spoils the first of three samples, one input at a time."""
    sound = kernel.times(x[:, :3])
    for row in range(len(x)):
        for bad in (np.nan, -1e12):
            spoiled = x[:, :3].copy()
            spoiled[row, 0] = bad
            times, by = kernel.times_and_gradients(spoiled)
            assert np.isnan(times[:, 0]).all(), kernel.inputs[row]
            assert np.isnan(by[:, :, 0]).any(axis=1).all()
            np.testing.assert_allclose(times[:, 1:], sound[:, 1:], rtol=1e-12)
            for mode in range(len(times)):
                assert np.isnan(kernel.margin_and_gradient(spoiled, 60.0, mode)[0][0])

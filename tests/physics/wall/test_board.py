"""Thermocouple tables: which rows are used, and their likelihood."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from wall_cases import VALUES, options

from charline.errors import InputError
from charline.members.wall import MEMBER

READINGS = MEMBER.readings


def table(depths, times):
    depth, time = (grid.ravel() for grid in np.meshgrid(depths, times, indexing="ij"))
    temperature = 293.15 + time * 0.2 * (1 - depth / 0.02)
    return {"depth_from_fire_side": depth, "time": time, "temperature": temperature}


def call(function, columns, **changes):
    data, used = READINGS.prepare(options(board="ordinary"), columns)
    out = np.empty(len(used))
    function(np.array([(VALUES | changes)[name] for name in READINGS.inputs]), data, out)
    return out, used


def test_the_likelihood_is_a_multivariate_normal_for_each_thermocouple():
    columns = table([0.016, 0.004], [900.0, 60.0, 200.0, 500.0])
    predicted, used = call(READINGS.predict, columns)
    depth, time, measured = (values[used] for values in columns.values())
    covariance = 30**2 * np.exp(-abs(time - time[:, None]) / 600) * (depth == depth[:, None])
    expected = multivariate_normal(predicted, covariance).logpdf(measured)
    assert call(READINGS.log_likelihood, columns)[0].sum() == pytest.approx(expected)


def test_dense_logging_adds_no_certainty():
    def evidence(seconds):
        columns = table([0.008], np.arange(60.0, 1800.0, seconds))
        columns["temperature"] = np.full_like(columns["time"], 300.0)
        truth, used = call(READINGS.predict, columns)
        columns["temperature"][used] = truth
        best, other = (
            call(READINGS.log_likelihood, columns, gypsum_conductivity_factor=factor)[0].sum()
            for factor in (1.0, 1.3)
        )
        return best - other

    assert evidence(1.0) == pytest.approx(evidence(60.0), rel=0.1)


def test_known_factors_are_recovered():
    columns = table([0.004, 0.01, 0.016], np.arange(60.0, 2400.0, 60.0))
    truth, used = call(
        READINGS.predict, columns, gypsum_conductivity_factor=0.8, dehydration_factor=1.3
    )
    columns["temperature"][used] = truth

    def cost(p):
        changes = {"gypsum_conductivity_factor": p[0], "dehydration_factor": p[1]}
        return -call(READINGS.log_likelihood, columns, **changes)[0].sum()

    found = minimize(cost, [1.0, 1.0], method="L-BFGS-B", bounds=[(0.3, 3)] * 2)
    assert found.x == pytest.approx([0.8, 1.3], rel=1e-3)


def test_surface_readings_drive_the_board_and_are_not_predicted():
    columns = table([0.0, 0.008], [0.0, 300.0, 600.0])
    columns = {name: np.r_[values, values[-1]] for name, values in columns.items()}
    columns["time"][-1] = 900.0
    predicted, used = call(READINGS.predict, columns)
    assert list(used) == [4, 5]
    assert np.all((predicted > 293.15) & (predicted < columns["temperature"][1:3]))
    assert call(READINGS.predict, columns, fire_emissivity=0.3)[0] == pytest.approx(predicted)


def test_a_thermocouple_behind_the_board_gives_nan():
    assert np.isnan(call(READINGS.predict, table([0.03], [60.0]))[0]).all()
    assert np.isnan(call(READINGS.predict, table([0.008], [60.0]), gypsum_density=-1.0)[0]).all()


@pytest.mark.parametrize(
    ("depths", "times", "message"),
    [
        ([0.0], [0.0, 60.0], "nothing to fit"),
        ([0.004, 0.004], [60.0], "time repeats at a depth of 4 mm"),
        ([0.0, 0.004], [300.0, 600.0], "Start that series with the fire"),
        ([-0.004], [60.0], "depth_from_fire_side has a value"),
        ([0.004], [np.nan], "time has a value"),
    ],
)
def test_bad_tables_are_refused(depths, times, message):
    with pytest.raises(InputError, match=message):
        READINGS.prepare(options(), table(depths, times))

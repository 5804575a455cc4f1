"""`creep`, and `tension` at 20 °C, fitted to real strengths and constant-load tests."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import charline

pytestmark = pytest.mark.outside

HOURS = [1, 10, 100, 1000, 8760]
STRENGTH = {
    "dist": "lognormal",
    "mean": {"prior": "lognormal", "mean": "6500 psi", "cov": 0.3},
    "cov": {"prior": "lognormal", "mean": 0.35, "cov": 0.4},
}


@pytest.fixture(scope="module")
def tables():
    folder = Path(os.environ["CHARLINE_OUTSIDE_DATA"])
    return [folder / "lumber-ramp-strength.csv", folder / "lumber-constant-load.csv"]


def fitted(name, tables, **changes):
    model = charline.load_model(name).replace(strength=STRENGTH, stress="4500 psi", **changes)
    return charline.calibrate(model, tables, draws=500)


@pytest.fixture(scope="module")
def creep(tables):
    return fitted("creep", tables)


@pytest.fixture(scope="module")
def tension(tables):
    return fitted("tension", tables, temperature="20 degC")


def largest_miss(fit, table):
    tests = pd.read_csv(table)
    failures = tests["failure_time [h]"][tests["censored"] != "right"]
    observed = np.array([(failures <= hours).sum() / len(tests) for hours in HOURS])
    bands = charline.reliability(fit, times=HOURS, time_unit="h", draws=200, samples=2048)
    predicted = bands["pf"].sel(mode="system").values
    print(f"predicted {predicted.round(3)}, observed {observed.round(3)}")
    return np.abs(predicted - observed).max()


def test_creep_predicts_the_failed_share(creep, tables):
    assert largest_miss(creep, tables[1]) <= 0.04
    assert charline.check(creep).attrs["trusted"]


def test_tension_can_be_fitted_at_room_temperature(tension, creep, tables):
    checked, ranks = charline.check(tension), charline.compare(creep, tension)
    print(checked.attrs["findings"], ranks.attrs["verdict"])
    assert checked["outcome"].sel(check="sampler") == "passed"
    assert largest_miss(tension, tables[1]) <= 0.1
    assert ranks.attrs["specimens"] == 439

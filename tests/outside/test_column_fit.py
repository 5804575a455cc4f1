"""`column-tests` fitted to real furnace tests, each predicted from the others."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import charline

pytestmark = pytest.mark.outside


@pytest.fixture(scope="module")
def checked():
    table = Path(os.environ["CHARLINE_OUTSIDE_DATA"], "column-furnace-tests.csv")
    return charline.check(charline.calibrate("column-tests", table))


def test_tests_left_out_are_predicted_within_nine_minutes(checked):
    low, median, high = checked["predicted_band"].values
    observed = checked["observed"].values
    error, inside = np.abs(median - observed).mean(), (low <= observed) & (observed <= high)
    print(f"Mean absolute error {error:.2f} min; {inside.sum()} of {len(inside)} inside")
    assert checked["outcome"].sel(check="sampler") == "passed"
    assert checked["pareto_k"].max() < 0.7
    assert error < 9
    assert inside.mean() >= 0.8


def test_check_finds_that_deep_sections_outlast_the_model(checked):
    assert "The higher the depth, the later" in " ".join(json.loads(checked.attrs["findings"]))
    assert not checked["outlier"].any()

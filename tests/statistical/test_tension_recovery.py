"""The 1,080-specimen fit, against the values that its synthetic table was made with."""

import re
from pathlib import Path

import numpy as np
import pytest

import charline

pytestmark = pytest.mark.slow

TABLE = Path(__file__).parents[2] / "calibration" / "tension" / "synthetic.csv"


@pytest.fixture(scope="module")
def fit():
    return charline.calibrate("tension-tests")


def test_the_fit_converges_and_passes_its_checks(fit):
    result = charline.check(fit)
    print(result.attrs["findings"])
    assert result.sizes["observation"] == 1080
    assert result["r_hat"].max() <= 1.01
    assert not fit["sample_stats"]["diverging"].any()
    assert result.attrs["trusted"]
    assert result.attrs["synthetic"]


def test_the_fit_recovers_the_parameters(fit):
    truth = re.findall(r"^# True (\w+) = (\S+) ?(.*)$", TABLE.read_text(), re.MULTILINE)
    assert {name for name, *_ in truth} == set(fit["posterior"].data_vars)
    for name, value, unit in truth:
        draws = fit["posterior"][name]
        print(f"{name}: true {value} {unit}, 90% {np.quantile(draws, [0.05, 0.95])}")
        assert draws.attrs["units"] == (unit or "1")
        assert 0.005 < (draws < float(value)).mean() < 0.995

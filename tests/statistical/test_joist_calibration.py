"""Simulation-based calibration, on data sets that charline had no part in making."""

import joist_simulation as simulation
import numpy as np
import pandas as pd
import pytest

import charline

pytestmark = pytest.mark.slow

DATA_SETS = 120
SHORT = {"chains": 2, "draws": 250, "tune": 150}
OF_THE_MODEL = ["outliers", "posterior_predictive", "prior_sensitivity"]


def holds(fit, name, value, tail=0.05):
    low, high = np.quantile(fit["posterior"][name], [tail, 1 - tail])
    return bool(low <= value <= high)


def band_near(fit, pf, times):
    """The system's band when its average is nearest `pf`: a time that depends on the data alone."""
    bands = charline.reliability(fit, times=times, draws=250, samples=2048).sel(mode="system")
    return bands.isel(time=int(np.abs(bands["pf"].values - pf).argmin()))


def trial(seed):
    rng = np.random.default_rng([2026, seed])
    truth = simulation.draw_truth(rng)
    fit = charline.calibrate("joist", simulation.tables(truth, rng), seed=seed, **SHORT)
    at = band_near(fit, 0.3, np.arange(0.25, 30, 0.25))
    low, _, high = at["pf_band"].values
    outcomes = charline.check(fit)["outcome"].sel(check=OF_THE_MODEL)
    return {name: holds(fit, name, value) for name, value in truth.items()} | {
        "pf": bool(low <= simulation.true_pf(truth, float(at["time"]), rng) <= high),
        "false_alarm": bool((outcomes == "failed").any()),
    }


@pytest.fixture(scope="module")
def shares():
    found = pd.DataFrame(map(trial, range(DATA_SETS))).mean()
    print(found.round(3).to_dict())
    return found


@pytest.mark.parametrize("name", [*simulation.PRIORS, "pf"])
def test_90_percent_intervals_hold_the_truth(shares, name):
    assert 0.83 <= shares[name] <= 0.96


def test_check_seldom_fails_a_right_model(shares):
    assert shares["false_alarm"] <= 0.04


TRUTH = {
    "strength_mean": 6200.0,
    "strength_cov": 0.33,
    "char_rate_mean": 0.027,
    "char_rate_cov": 0.1,
    "gamma": 0.22,
    "time_factor_cov": 0.04,
}


def test_ten_times_the_tests_recover_the_truth_in_a_narrower_band():
    rng, widths = np.random.default_rng(1), []
    for times in (1, 10):
        fit = charline.calibrate("joist", simulation.tables(TRUTH, rng, times), chains=2, draws=500)
        assert all(holds(fit, name, value, 0.005) for name, value in TRUTH.items())
        bands = charline.reliability(fit, times=[10.0], quantiles=(0.005, 0.05, 0.95, 0.995))
        at = bands.sel(mode="system", time=10.0)
        assert at["pf_band"][0] <= simulation.true_pf(TRUTH, 10.0, rng, 100_000) <= at["pf_band"][3]
        widths.append(float(at["beta_band"][2] - at["beta_band"][1]))
    print(f"Width of the 90% band of β at 10 min: {widths[0]:.2f}, then {widths[1]:.2f}")
    assert widths[1] < 0.5 * widths[0]


@pytest.mark.parametrize("seed", range(3))
def test_check_passes_1080_rows_and_finds_one_wrong_among_them(seed):
    tables = simulation.tables(TRUTH, np.random.default_rng([1080, seed]), 27)
    result = charline.check(charline.calibrate("joist", tables, **SHORT))
    assert result.sizes["observation"] == 1080
    assert not (result["outcome"].sel(check=OF_THE_MODEL) == "failed").any()
    tables[0].loc[3, "failure_time [min]"] = 13.0
    result = charline.check(charline.calibrate("joist", tables, **SHORT))
    assert np.flatnonzero(result["outlier"]).tolist() == [3]

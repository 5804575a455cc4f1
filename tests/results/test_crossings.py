import numpy as np
import pytest
import xarray as xr
from known_bands import known_bands
from scipy.special import ndtr, ndtri

from charline import InputError
from charline.estimators.status import Status
from charline.results.crossings import beta_at, crossing, time_at

OK, NONE, ALL = Status.OK, Status.NO_FAILURE, Status.NO_SURVIVAL


def test_times_match_the_closed_form():
    # β = 10 + 0.5 z - t, so the averaged curve has β = (10 - t) / √1.25.
    found = time_at(known_bands(np.arange(0, 14.1, 0.7)), pf=ndtr(-2.0))
    assert found["time"].item() == pytest.approx(10 - 2 * 1.25**0.5, abs=0.01)
    assert found["time_band"].values == pytest.approx(8 + 0.5 * ndtri([0.05, 0.5, 0.95]), abs=0.01)
    assert {found["status"].item(), *found["time_band_status"].values} == {"ok"}
    assert found["time_band"].attrs["units"] == "min"


def test_each_point_of_a_sweep_has_its_own_time():
    points = [known_bands(np.arange(5.0, 13.0), start=start) for start in (6, 10, 20)]
    found = time_at(xr.concat(points, "width").assign_coords(width=[1, 2, 3]), beta=2)
    assert found["status"].values.tolist() == ["before_range", "ok", "after_range"]
    assert found["time"].values == pytest.approx([5, 7.764, 12], abs=0.01)
    assert found["time_band"].dims == ("width", "quantile")


@pytest.mark.parametrize(
    ("beta", "codes", "target", "time", "status"),
    [
        ([3.5, 3.5, 3.5], [NONE] * 3, 2, 3, "after_range"),
        ([3.5, 3.5, 3.5], [NONE] * 3, 4, np.nan, "no_failure"),
        ([3.5, 2.5, 1.5], [NONE, OK, OK], 3, 1.5, "imprecise"),
        ([3.5, 2.5, 1.5], [NONE, OK, OK], 4, np.nan, "no_failure"),
        ([0, -2, -3.5], [OK, OK, ALL], -4, np.nan, "no_survival"),
        ([3, np.nan, 1], [OK, Status.NOT_CONVERGED, OK], 2, np.nan, "not_converged"),
        ([1.65, 1.55, 1.45], [OK, OK, Status.KINK], 1.5, 2.5, "kink"),
        ([3, 2.9, 0.9], [OK] * 3, 1.9, 2.5, "imprecise"),
    ],
)
def test_a_crossing_says_what_it_rests_on(beta, codes, target, time, status):
    found = crossing(np.array([1.0, 2, 3]), np.array(beta), np.array(codes, np.int8), target)
    assert found == (pytest.approx(time, nan_ok=True), status)


def test_a_log_grid_is_read_in_log_time():
    times = np.geomspace(1, 1e4, 5)
    beta, codes = 4 - np.log10(times), np.zeros(5, np.int8)
    assert crossing(times, beta, codes, 2.5) == (pytest.approx(10**1.5), "ok")
    assert beta_at(times, beta, codes, 10**1.5) == (pytest.approx(2.5), OK)


@pytest.mark.parametrize("step", [0.5, 1, 2, 4, 8])
def test_an_interpolated_figure_that_is_ok_is_close(step):
    times = np.arange(2, 20, step)
    for time in np.linspace(2.01, times[-1], 40):
        value, status = beta_at(times, 4 * np.log(10 / times), np.zeros(len(times), np.int8), time)
        assert status != OK or abs(value - 4 * np.log(10 / time)) < 0.08
        assert status == OK or step > 0.5


def test_bad_targets_and_modes_are_refused():
    bands = known_bands([1.0, 2.0])
    for arguments in (
        {},
        {"pf": 0.1, "beta": 1},
        {"pf": 0},
        {"beta": np.nan},
        {"beta": 1, "mode": "x"},
    ):
        with pytest.raises(InputError):
            time_at(bands, **arguments)

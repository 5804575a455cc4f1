import pickle

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from charline.errors import InputError
from charline.results.storage import FORMAT, load, save

VALUES = np.random.default_rng(1).random((50, 2))


def bands(values=VALUES, **attrs):
    return xr.Dataset(
        {"pf": (("time", "mode"), values, {"units": "1"})},
        coords={
            "time": ("time", np.arange(len(values)) / 3, {"units": "days"}),
            "mode": ["flexión", "system"],
        },
        attrs={"charline_format": FORMAT, "charline_result": "reliability", "seed": 1} | attrs,
    )


@pytest.fixture
def saved(tmp_path):
    save(bands(), tmp_path / "bandes à part.nc")
    return tmp_path / "bandes à part.nc"


@settings(derandomize=True, database=None, deadline=None, max_examples=15)
@given(arrays(float, st.tuples(st.integers(1, 4), st.just(2))), st.text('aé°\n"{', max_size=9))
def test_saving_then_loading_is_exact(tmp_path_factory, values, text):
    path, result = tmp_path_factory.mktemp("saved") / "r.nc", bands(values, model=text)
    save(result, path)
    xr.testing.assert_identical(load(path), result)


def test_a_posterior_is_a_tree_with_no_tie_to_its_file(tmp_path):
    root = xr.Dataset(attrs={"charline_format": FORMAT, "charline_result": "posterior"})
    draws = xr.Dataset({"gamma": (("chain", "draw"), VALUES), "diverging": ("x", [True, False])})
    tree = xr.DataTree.from_dict({"/": root, "posterior": draws})
    save(tree, tmp_path / "fit.nc")
    loaded = load(tmp_path / "fit.nc")
    (tmp_path / "fit.nc").unlink()
    xr.testing.assert_identical(loaded, tree)


def test_plain_xarray_opens_it(saved):
    with xr.open_dataset(saved) as opened:
        np.testing.assert_array_equal(opened["pf"], VALUES)


@pytest.mark.parametrize("share", [0, 0.0003, 0.01, 0.5, 0.999])
def test_a_truncated_file_is_refused(saved, share):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match=r"is empty|cut short"):
        load(saved)


def test_a_damaged_number_is_refused(saved):
    content = bytearray(saved.read_bytes())
    content[content.index(VALUES[10].tobytes())] ^= 1
    saved.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        load(saved)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_text("time,pf\n1,0.5\n"),
        lambda path: path.write_bytes(pickle.dumps(bands())),
        lambda path: bands().drop_attrs().to_netcdf(path, engine="h5netcdf"),
        lambda path: bands(charline_format="one").to_netcdf(path, engine="h5netcdf"),
        lambda path: bands(charline_format=[1, 2]).to_netcdf(path, engine="h5netcdf"),
    ],
)
def test_a_foreign_file_is_refused(tmp_path, write):
    write(tmp_path / "other.nc")
    with pytest.raises(InputError, match="not a charline result"):
        load(tmp_path / "other.nc")


def test_a_newer_file_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["charline_format"] = FORMAT + 1
    with pytest.raises(InputError, match=r"newer.*Upgrade charline"):
        load(saved)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        load(tmp_path / "gone.nc")
    with pytest.raises(InputError, match="is a folder"):
        load(tmp_path)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (bands(extra={"a": None}), "netCDF cannot hold"),
        (bands()["pf"], "not a charline result"),
        (bands(charline_result="posterior"), "is not a Dataset"),
    ],
)
def test_a_failed_save_leaves_the_earlier_file(saved, result, message):
    with pytest.raises(InputError, match=message):
        save(result, saved)
    xr.testing.assert_identical(load(saved), bands())
    assert list(saved.parent.iterdir()) == [saved]

"""The outside measurements are read as they are, for the member that each belongs to."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from charline.members import get_member
from charline.members.base import Input
from charline.spec.tables import read_table

pytestmark = pytest.mark.outside


@pytest.mark.parametrize(
    ("file", "member", "labels"),
    [
        ("column-furnace-tests.csv", "column", ["test"]),
        ("lumber-ramp-strength.csv", "creep", []),
        ("lumber-ramp-strength.csv", "tension", []),
        ("lumber-constant-load.csv", "creep", []),
        ("lumber-constant-load.csv", "tension", []),
        ("gypsum-board-temperatures.csv", "wall", []),
    ],
)
def test_every_number_agrees_with_pandas(file, member, labels):
    path = Path(os.environ["CHARLINE_OUTSIDE_DATA"]) / file
    found = get_member(member)
    readings = found.readings.columns if found.readings else ()
    table = read_table(path, [*found.inputs, Input("failure_time", "s", ""), *readings], {})
    expected = pd.read_csv(path).drop(columns=labels).select_dtypes("number")
    written = [table.units[name].from_si(values) for name, values in table.values.items()]
    np.testing.assert_allclose(np.transpose(written), expected, rtol=1e-12)
    assert (list(table.labels), table.notes) == (labels, ())

"""The board model against thermocouples in a 12 mm board: Ghazi Wakili et al. (2007)."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares
from wall_cases import VALUES, options

from charline.members.wall import MEMBER


@pytest.mark.outside
@pytest.mark.parametrize("board", ["ordinary", "type_x"])
def test_two_factors_bring_the_board_within_30_kelvin(board):
    path = Path(os.environ["CHARLINE_OUTSIDE_DATA"]) / "gypsum-board-temperatures.csv"
    millimetres, minutes, celsius = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    columns = {
        "depth_from_fire_side": millimetres / 1e3,
        "time": minutes * 60,
        "temperature": celsius + 273.15,
    }
    data, used = MEMBER.readings.prepare(options(board=board), columns)

    def errors(factors):
        values = VALUES | {"board_thickness": 0.012}
        values["gypsum_conductivity_factor"], values["dehydration_factor"] = factors
        predicted = np.empty(len(used))
        x = np.array([values[name] for name in MEMBER.readings.inputs])
        MEMBER.readings.predict(x, data, predicted)
        return predicted - columns["temperature"][used]

    fitted = least_squares(errors, [1.0, 1.0], bounds=(0.1, 10)).x
    for name, factors in (("before", [1.0, 1.0]), ("after", fitted)):
        squares = errors(factors) ** 2
        by_depth = {d: np.sqrt(squares[millimetres[used] == d].mean()) for d in (4, 8, 12)}
        print(
            board, name, np.round(factors, 2), *(f"{d} mm: {e:.0f} K" for d, e in by_depth.items())
        )
    assert np.sqrt(squares.mean()) < 30
    # The Type X curves are for another product, and miss 30 K at one depth.
    assert board == "type_x" or max(by_depth.values()) < 30

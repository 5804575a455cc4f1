"""Nielsen's published constants, with nothing fitted, against real constant-load tests."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from charline.physics.creep.kernel import KERNEL


@pytest.mark.outside
@pytest.mark.parametrize("hours", [1, 10, 100, 1000, 8760])
def test_published_constants_predict_the_failed_share(hours):
    folder = Path(os.environ["CHARLINE_OUTSIDE_DATA"])
    strengths = pd.read_csv(folder / "lumber-ramp-strength.csv")["strength [psi]"].to_numpy()
    tests = pd.read_csv(folder / "lumber-constant-load.csv")
    x = np.array(np.broadcast_arrays(strengths, 4500, 0.2, 240, 0.25, np.median(strengths)))
    predicted = (KERNEL.times(x) <= hours).mean()
    observed = ((tests["failure_time [h]"] <= hours) & (tests["censored"] != "right")).mean()
    print(f"{hours} h: predicted {predicted:.3f}, observed {observed:.3f}")
    assert predicted == pytest.approx(observed, abs=0.05)

import numpy as np
import pytest
from kernel_checks import rows_of

from charline.members.joist import INCH, PSI
from charline.physics import joist
from charline.physics.floor import independent, shared
from charline.validation.floor import draw_joists, figures, first_to_fail
from charline.validation.joist import HIGH, LOW, joist_rows

FLOORS = 20_000


def simulated_minutes(kernel, live_load):
    strength, char_rate = draw_joists(FLOORS)
    values = dict(zip(joist.INPUTS, joist_rows(live_load, 1, 1, 0.2)[:, 0], strict=True))
    values |= {"strength": strength * PSI, "char_rate": char_rate * INCH / 60}
    return (
        kernel.times(rows_of(kernel, values | {"time_factor": 1, "load_imbalance": 0}, FLOORS)) / 60
    )


def test_the_mean_strengths_char_rates_and_table_5():
    found = figures()
    assert len(found) == 3 + 3 + 9
    assert [figure for figure in found if figure.agrees == bool(figure.known)] == []


# The expected values below come from a separate SciPy simulation.
def test_mean_strengths_at_the_high_load():
    np.testing.assert_allclose(first_to_fail(HIGH)[0], [1890, 2660, 3270], rtol=0.01)


def test_independent_joists_scatter_far_more_than_the_tests():
    assert simulated_minutes(independent.KERNEL, LOW)[0].std() == pytest.approx(3, abs=0.3)
    assert np.mean(simulated_minutes(independent.KERNEL, HIGH)[0] == 0) == pytest.approx(
        0.3, abs=0.02
    )


@pytest.mark.parametrize(("load", "mean", "sd"), [(LOW, 18.4, 1.0), (HIGH, 6.2, 0.9)])
def test_sharing_joists_scatter_like_the_tests(load, mean, sd):
    minutes = simulated_minutes(shared.KERNEL, load)[2]
    assert minutes.mean() == pytest.approx(mean, abs=0.15)
    assert minutes.std() == pytest.approx(sd, abs=0.1)

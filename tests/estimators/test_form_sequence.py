import numpy as np
import pytest
from reliability_problems import lognormal

from charline.errors import InputError
from charline.estimators.form import form, form_sequence
from charline.estimators.limit_state import BlackBox
from charline.estimators.status import Status

STEPS, DRAWS = 61, 5
PROBLEMS = np.arange(STEPS * DRAWS).reshape(STEPS, DRAWS)


def through_time(g, dimension):
    """For a g(u, time, draw), where time runs from 0 to 1."""
    return BlackBox(lambda u, p: g(u, p // DRAWS / (STEPS - 1), p % DRAWS), dimension)


def charring(u, time, draw):
    left = 1 - time * lognormal(u[0], 0.7 + 0.05 * draw, 0.1)
    return left - np.sqrt(lognormal(u[1], 0.2, 0.05) / lognormal(u[2], 1, 0.15))


def test_it_agrees_with_cold_starts_through_zero():
    state = through_time(charring, 3)
    warm, cold = form_sequence(state, PROBLEMS), form(state, PROBLEMS)
    assert warm.beta.max() > 3
    assert warm.beta.min() < -3
    assert warm.beta == pytest.approx(cold.beta, abs=1e-4)
    assert warm.alpha == pytest.approx(cold.alpha, abs=5e-3)
    assert (warm.status == Status.OK).all()


def test_it_needs_far_fewer_values_than_cold_starts():
    counts = []

    def counted(u, time, draw):
        counts[-1] += u.shape[1]
        return charring(u, time, draw)

    for method in (form_sequence, form):
        counts.append(0)
        method(through_time(counted, 3), PROBLEMS, probes=0)
    assert counts[0] < counts[1] / 3


@pytest.mark.parametrize("direction", [1, -1])
def test_it_notices_when_another_design_point_becomes_nearer(direction):
    state = through_time(lambda u, t, d: np.minimum(3 - u[0], 6 - (4 + 0.3 * d) * t + u[1]), 2)
    result = form_sequence(state, PROBLEMS[::direction], cold_every=STEPS)
    time = np.linspace(0, 1, STEPS)[::direction, None]
    second = 6 - (4 + 0.3 * np.arange(DRAWS)) * time
    assert result.beta == pytest.approx(np.minimum(3, second), abs=1e-5)
    assert (result.status[np.abs(second - 3) < 0.4] == Status.SEVERAL_DESIGN_POINTS).all()


def test_it_follows_a_design_point_onto_a_corner():
    state = through_time(lambda u, t, d: np.maximum(3 - u[0], 4 * t - 2 - u[1]), 2)
    result = form_sequence(state, PROBLEMS[:, 0])
    second = np.linspace(-2, 2, STEPS)
    assert result.beta == pytest.approx(np.hypot(3, np.maximum(second, 0)), abs=1e-3)
    assert (result.status[second > 0.1] == Status.KINK).all()
    assert (result.status[second < -0.1] == Status.OK).all()


def test_it_passes_from_no_failure_to_certain_failure():
    def g(u, time, draw):
        return np.select([time < 0.3, time > 0.7], [1.0, -1.0], 5 - 10 * time - u[0])

    result = form_sequence(through_time(g, 2), PROBLEMS[:, 0])
    assert (result.status[:18] == Status.NO_FAILURE).all()
    assert result.beta[18:43] == pytest.approx(5 - np.arange(18, 43) / 6, abs=1e-6)
    assert (result.status[43:] == Status.NO_SURVIVAL).all()


def test_an_undefined_step_spoils_no_other():
    state = BlackBox(lambda u, p: np.where(np.isin(p, (10, 13)), np.nan, 3 - u[0]), 2)
    result = form_sequence(state, np.arange(STEPS))
    assert np.flatnonzero(result.status).tolist() == [10, 13]
    assert np.flatnonzero(np.isnan(result.beta)).tolist() == [10, 13]


def test_a_sequence_does_not_depend_on_the_others():
    state = through_time(charring, 3)
    together, alone = form_sequence(state, PROBLEMS), form_sequence(state, PROBLEMS[:, 3])
    assert np.array_equal(together.beta[:, 3], alone.beta)


@pytest.mark.parametrize("steps", [0, 1, 2, 3])
@pytest.mark.parametrize("dimension", [0, 2])
def test_short_sequences(steps, dimension):
    state = BlackBox(lambda u, p: 2.0 - u.sum(axis=0), dimension)
    result = form_sequence(state, PROBLEMS[:steps], cold_every=2)
    assert result.beta == pytest.approx(np.full((steps, DRAWS), np.sqrt(2) if dimension else 37))


def test_bad_options_are_refused():
    with pytest.raises(InputError, match="cold_every"):
        form_sequence(through_time(charring, 3), PROBLEMS, cold_every=0)

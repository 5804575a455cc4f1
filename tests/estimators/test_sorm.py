import numpy as np
import pytest
from reliability_problems import PROBLEMS

from charline.errors import InputError
from charline.estimators.form import form, form_sequence
from charline.estimators.limit_state import BlackBox
from charline.estimators.sorm import sorm
from charline.estimators.status import Status


@pytest.mark.parametrize(
    ("name", "pf"), [("rp8", 7.838e-4), ("rp22", 4.391e-3), ("rp107", 2.8665e-7)]
)
def test_reference_probabilities(name, pf):
    result = sorm(PROBLEMS[name].limit_state)
    assert result.status == Status.OK
    assert result.pf == pytest.approx(pf, rel=2e-4)


def test_a_negative_beta_gives_the_complement():
    result = sorm(BlackBox.single(lambda u: -PROBLEMS["rp22"].g(u), 2))
    assert 1 - result.pf == pytest.approx(4.391e-3, rel=2e-4)


@pytest.mark.parametrize("name", ["rp31", "parallel-2", "sphere", "concave", "rp54"])
def test_a_surface_that_the_formula_does_not_fit_gives_no_number(name):
    result = sorm(PROBLEMS[name].limit_state)
    assert result.status == Status.INVALID_CURVATURE
    assert np.isnan(result.pf)


def test_a_batch_from_a_sequence_matches_each_problem_alone():
    state = BlackBox(lambda u, p: 4 - 0.1 * p - u[0] + 0.05 * u[1] ** 2 - 0.02 * u[2] ** 2, 3)
    problems = np.arange(20).reshape(10, 2)
    batch = sorm(state, problems, first_order=form_sequence(state, problems))
    assert batch.pf.ravel() == pytest.approx(
        [float(sorm(state, p).pf) for p in range(20)], rel=1e-3
    )
    with pytest.raises(InputError, match="first_order"):
        sorm(state, problems, first_order=form(state))


@pytest.mark.parametrize("dimension", [0, 1, 2])
def test_bounds_and_failures_pass_through(dimension):
    state = BlackBox(lambda u, p: np.array([1.0, -1.0, np.nan])[p], dimension)
    result = sorm(state, [0, 1, 2])
    assert result.status.tolist() == [Status.NO_FAILURE, Status.NO_SURVIVAL, Status.UNDEFINED]
    assert result.pf == pytest.approx([0, 1, np.nan], nan_ok=True)


def test_a_remote_corner_gives_a_bound():
    result = sorm(BlackBox.single(lambda u: (6 - u).max(axis=0), 2))
    assert result.status == Status.NO_FAILURE
    assert result.pf == pytest.approx(np.exp(-36), rel=0.01, abs=0)

"""Importance sampling, subset simulation and plain Monte Carlo, which share one contract."""

import numpy as np
import pytest
from reliability_problems import PROBLEMS, REFERENCE
from scipy.special import ndtr

from charline.errors import InputError
from charline.estimators.direct import direct_sampling
from charline.estimators.importance import importance_sampling
from charline.estimators.limit_state import BlackBox
from charline.estimators.status import Status
from charline.estimators.subset import subset_simulation

RARE_EVENT_METHODS = [importance_sampling, subset_simulation]
METHODS = [*RARE_EVENT_METHODS, direct_sampling]


@pytest.mark.parametrize("method", RARE_EVENT_METHODS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_each_problem_within_its_standard_error(method, name):
    result = method(PROBLEMS[name].limit_state, seed=1)
    if (method, name) == (importance_sampling, "rp63"):
        assert result.status == Status.IMPRECISE
    else:
        assert result.status == Status.OK
        assert abs(result.pf - PROBLEMS[name].pf) < 3.5 * result.pf_se


@pytest.mark.parametrize("name", ["r-s", "swapped-r-s", "rp22", "four-branch"])
def test_plain_monte_carlo(name):
    result = direct_sampling(PROBLEMS[name].limit_state, seed=1, samples=200_000)
    pf = PROBLEMS[name].pf
    assert result.pf_se == pytest.approx(np.sqrt(pf * (1 - pf) / 200_000), rel=0.1)
    assert abs(result.pf - pf) < 3.5 * result.pf_se


HARDER = ["parallel-2", "parallel-correlated", "series-of-parallel", "rp25", "sphere", "jump"]


@pytest.mark.slow
@pytest.mark.parametrize("method", RARE_EVENT_METHODS)
@pytest.mark.parametrize("name", [*REFERENCE, *HARDER])
def test_intervals_hold_the_exact_value(method, name):
    problem = PROBLEMS[name]
    results = [method(problem.limit_state, seed=seed, samples=10_000) for seed in range(200)]
    assert np.mean([abs(r.pf - problem.pf) <= 1.96 * r.pf_se for r in results]) >= 0.88
    assert np.mean([r.status == Status.OK for r in results]) >= 0.95


@pytest.mark.parametrize("method", METHODS)
def test_a_result_does_not_depend_on_its_batch(method):
    def g(u, p):
        return np.where(p == 2, 3 - np.abs(u).max(axis=0), p - 1.5 - u[0] + 0.1 * u[1] ** 2)

    state, problems = BlackBox(g, 3), np.arange(6).reshape(2, 3)
    together = method(state, problems, seed=3, samples=2000)
    for index in np.ndindex(problems.shape):
        alone = method(state, problems[index], seed=3, samples=2000)
        assert (alone.pf, alone.pf_se) == (together.pf[index], together.pf_se[index])
    assert method(state, problems, seed=4, samples=2000).pf[1, 0] != together.pf[1, 0]


@pytest.mark.parametrize("method", [importance_sampling, direct_sampling])
def test_common_random_numbers_keep_close_problems_in_order(method):
    state = BlackBox(lambda u, p: 2 + 0.002 * p - u[0], 2)
    assert (np.diff(method(state, np.arange(20), seed=1, samples=2000).pf) <= 0).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dimension", [0, 2])
def test_no_failure_and_certain_failure_give_bounds(method, dimension):
    state = BlackBox(lambda u, p: np.array([1.0, -1.0, 0.0, np.inf])[p], dimension)
    result = method(state, np.arange(4), seed=1, samples=1000)
    never, always = Status.NO_FAILURE, Status.NO_SURVIVAL
    assert result.status.tolist() == [never, always, always, never]
    assert 0 < result.pf[0] < 0.003
    assert result.pf[1] > 0.997
    assert np.isfinite(result.beta).all()


def test_the_bound_of_plain_monte_carlo_is_the_exact_binomial_one():
    result = direct_sampling(PROBLEMS["rp107"].limit_state, seed=1, samples=300)
    assert (1 - result.pf) ** 300 == pytest.approx(0.05)


@pytest.mark.parametrize("method", RARE_EVENT_METHODS)
@pytest.mark.parametrize("beta", [-6.0, 7.0])
def test_beta_is_accurate_in_both_tails(method, beta):
    result = method(BlackBox.single(lambda u: beta - u[0], 2), seed=1, samples=20_000)
    assert result.status == Status.OK
    assert result.beta == pytest.approx(beta, abs=0.07)


def test_importance_sampling_far_in_the_tail():
    result = importance_sampling(BlackBox.single(lambda u: 25 - u[0], 2), seed=1, samples=5000)
    assert abs(result.pf - ndtr(-25)) < 3.5 * result.pf_se < 0.5 * result.pf


def test_subset_simulation_out_of_levels_gives_a_bound():
    result = subset_simulation(PROBLEMS["rp107"].limit_state, seed=1, samples=1000, levels=2)
    assert result.status == Status.NO_FAILURE
    assert PROBLEMS["rp107"].pf < result.pf < 0.01


def test_subset_simulation_flags_a_region_that_its_levels_lead_away_from():
    state = BlackBox.single(lambda u: np.minimum(5.5 - u[0], 1e4 * (4.8 - u[1])), 2)
    assert subset_simulation(state, seed=1, samples=5000).status == Status.IMPRECISE


@pytest.mark.parametrize(
    ("method", "name", "samples"),
    [
        (direct_sampling, "rp22", 1000),
        (importance_sampling, "parallel-5", 1000),
        (subset_simulation, "parallel-2", 500),
    ],
)
def test_too_few_samples_are_flagged(method, name, samples):
    result = method(PROBLEMS[name].limit_state, seed=1, samples=samples)
    assert result.status == Status.IMPRECISE


@pytest.mark.parametrize("method", METHODS)
def test_nan_is_never_counted_as_safe(method):
    state = BlackBox(lambda u, p: np.where((p == 0) & (u[0] > 2.5), np.nan, 2 - u[0]), 2)
    result = method(state, [0, 1], seed=1, samples=5000)
    assert result.status.tolist() == [Status.UNDEFINED, Status.OK]
    assert np.isnan([result.pf[0], result.beta[0], result.pf_se[0]]).all()


@pytest.mark.parametrize("method", METHODS)
def test_bad_options_are_refused(method):
    state = PROBLEMS["r-s"].limit_state
    with pytest.raises(InputError, match="samples"):
        method(state, seed=1, samples=0)
    with pytest.raises(InputError, match="seed"):
        method(state, seed=-1)

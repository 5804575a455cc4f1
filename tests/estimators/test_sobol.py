import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

from charline.errors import InputError
from charline.estimators.sobol import explained_shares, sobol_indices

FIRST, SECOND, MIXED = 0.5 * (1 + 0.1 * np.pi**4 / 5) ** 2, 49 / 8, 0.08 * np.pi**8 / 225
VARIANCE = FIRST + SECOND + MIXED
FIRST_ORDER = np.array([FIRST, SECOND, 0]) / VARIANCE
TOTAL = np.array([FIRST + MIXED, SECOND, MIXED]) / VARIANCE


def ishigami(u):
    x = np.pi * (2 * ndtr(u) - 1)
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def test_ishigami():
    result = sobol_indices(ishigami, 3, seed=1, samples=16_384, resamples=100)
    assert result.first_order[0] == pytest.approx(FIRST_ORDER, abs=3e-3)
    assert result.total[0] == pytest.approx(TOTAL, abs=3e-3)
    assert result.variance[0] == pytest.approx(VARIANCE, rel=3e-3)
    theirs = stats.sobol_indices(
        func=ishigami, n=16_384, dists=[stats.norm()] * 3, rng=np.random.default_rng(1)
    )
    assert result.total[0] == pytest.approx(theirs.total_order, abs=5e-3)


def test_intervals_hold_the_exact_indices():
    held = []
    for seed in range(30):
        result = sobol_indices(ishigami, 3, seed=seed, samples=512, resamples=100)
        for (low, high), exact in (
            (result.first_order_interval, FIRST_ORDER),
            (result.total_interval, TOTAL),
        ):
            held.append((low <= exact) & (exact <= high))
            assert (high - low < 0.4).all()
    assert np.mean(held) >= 0.93


def test_a_group_takes_the_interactions_within_it():
    result = sobol_indices(ishigami, 3, [[0, 2], [1]], seed=1, samples=16_384, resamples=20)
    assert result.first_order[0] == pytest.approx(TOTAL[:2], abs=0.01)
    assert result.total[0] == pytest.approx(TOTAL[:2], abs=0.01)


def test_outputs_are_kept_apart():
    def outputs(u):
        endless = np.where(u[0] > 2, np.inf, u[0])
        return np.stack([1e9 + u[0] + 2 * u[1], np.full(u.shape[1], 0.1), endless])

    result = sobol_indices(outputs, 3, seed=1)
    assert result.first_order[0] == pytest.approx([0.2, 0.8, 0], abs=0.01)
    assert np.isnan(result.total[1:]).all()
    assert np.isnan(result.first_order_interval[:, 1:]).all()


def test_bad_groups_are_refused():
    with pytest.raises(InputError, match="groups"):
        sobol_indices(ishigami, 3, [[0, 3]], seed=1)


def test_shares_from_draws_have_little_bias():
    batches = np.random.default_rng(1).standard_normal((60, 1000, 3))
    shares = [explained_shares(x, ishigami(x.T)) for x in batches]
    assert np.mean(shares, axis=0) == pytest.approx(FIRST_ORDER, abs=0.01)


def test_shares_of_skewed_and_constant_columns():
    u = np.random.default_rng(1).standard_normal((1000, 2))
    draws = np.column_stack([np.exp(2 * u[:, 0]), u[:, 1], np.ones(1000)])
    shares = explained_shares(draws, np.column_stack([1e-200 * draws[:, 0], np.ones(1000)]))
    assert shares[:, 0] == pytest.approx([1, 0, 0], abs=0.02)
    assert np.isnan(shares[:, 1]).all()

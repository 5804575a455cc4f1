import numpy as np
import pytest
from reliability_problems import expectation
from scipy.special import log_ndtr, ndtr, ndtri

from charline.errors import InputError
from charline.estimators.estimate import FormEstimate
from charline.estimators.multinormal import both_exceed
from charline.estimators.status import Status
from charline.estimators.system import independent_union, samples_needed, series_system


def mode(beta, alpha, status=Status.OK):
    beta, alpha = np.asarray(beta, dtype=float), np.asarray(alpha, dtype=float)
    codes = np.full(beta.shape, status, dtype=np.int8)
    return FormEstimate(ndtr(-beta), beta, 0 * beta, codes, beta * alpha, alpha)


def one_factor_system(beta, loading):
    """Modes that share one variable, and the logarithm of their survival given that variable."""
    own = np.sqrt(1 - loading**2)
    alpha = np.column_stack([loading, np.diag(own)])

    def log_survival(x):
        return log_ndtr((beta[:, None] - loading[:, None] * x) / own[:, None]).sum(axis=0)

    return [mode(*each) for each in zip(beta, alpha, strict=True)], log_survival


@pytest.mark.parametrize("level", [0.5, 2.0, 4.0, 7.0])
@pytest.mark.parametrize("least_loading", [-0.9, 0.5, 0.9, 0.99])
def test_the_estimate_and_bounds_against_quadrature(level, least_loading):
    rng = np.random.default_rng(1)
    for _ in range(3):
        beta, loading = level + rng.uniform(0, 0.3, 5), rng.uniform(least_loading, 0.999, 5)
        modes, log_survival = one_factor_system(beta, loading)
        exact = expectation(lambda x, survival=log_survival: -np.expm1(survival(x)))
        result = series_system(modes)
        assert result.pf == pytest.approx(exact, rel=5e-3, abs=0)
        (low, high), (lower, upper) = result.simple_bounds, result.ditlevsen_bounds
        assert (np.diff([low, lower, exact, upper, high]) >= -1e-7 * exact).all()


@pytest.mark.parametrize("level", [-0.5, -3.0, -6.0])
def test_beta_stays_accurate_when_failure_is_likely(level):
    modes, log_survival = one_factor_system(level + np.arange(4) / 5, np.full(4, 0.9))
    exact = ndtri(expectation(lambda x: np.exp(log_survival(x))))
    assert series_system(modes).beta == pytest.approx(exact, abs=5e-3)


@pytest.mark.parametrize("beta", [-2.0, 0.0, 1.0, 6.0])
def test_perfectly_correlated_modes_count_once(beta):
    modes = [mode(beta + extra, [0.6, 0.8]) for extra in (0.5, 0, 0, 0, 1)]
    assert series_system(modes).beta == pytest.approx(beta, abs=1e-6)


def test_opposite_and_repeated_modes():
    modes = [mode(2, alpha) for alpha in ([1, 0], [-1, 0], [0, 1], [0, -1], [0, 1])]
    assert series_system(modes).pf == pytest.approx(1 - (1 - 2 * ndtr(-2)) ** 2, rel=1e-3)


@pytest.mark.parametrize(("a", "b"), [(0, 0), (0, 1), (-1, 2), (3, 3), (6, 6.5), (-2, -1)])
@pytest.mark.parametrize("rho", [-0.9, 0.0, 0.6, 0.999])
def test_two_variables_against_quadrature(a, b, rho):
    exact = expectation(lambda x: ndtr((rho * x - b) / np.sqrt(1 - rho**2)), a)
    found = both_exceed(np.array(a), np.array(b), np.array(rho))
    assert found == pytest.approx(exact, abs=1e-8 * ndtr(-min(a, b)))


def test_a_batch_matches_each_system_alone():
    rng = np.random.default_rng(2)
    beta, alpha = rng.uniform(-0.5, 3, (4, 2, 3)), rng.uniform(0, 1, (4, 5, 2, 3))
    alpha /= np.linalg.norm(alpha, axis=1, keepdims=True)
    batch = series_system([mode(*each) for each in zip(beta, alpha, strict=True)])
    for i, j in np.ndindex(2, 3):
        alone = [mode(*each) for each in zip(beta[..., i, j], alpha[..., i, j], strict=True)]
        assert series_system(alone).pf == pytest.approx(batch.pf[i, j], rel=1e-12)


@pytest.mark.parametrize(
    ("other", "status", "beta"),
    [
        (mode(37, [np.nan] * 2, Status.NO_FAILURE), Status.OK, 3),
        (mode(-37, [np.nan] * 2, Status.NO_SURVIVAL), Status.NO_SURVIVAL, -37),
        (mode(np.nan, [np.nan] * 2, Status.NOT_CONVERGED), Status.NOT_CONVERGED, np.nan),
        (mode(8, [0, 1], Status.KINK), Status.OK, 3),
        (mode(2, [1, 0], Status.KINK), Status.KINK, 2),
    ],
)
def test_the_status_is_that_of_the_modes_that_matter(other, status, beta):
    result = series_system([mode(3, [1, 0]), other])
    assert result.status == status
    assert result.beta == pytest.approx(beta, abs=1e-3, nan_ok=True)


def test_independent_modes():
    assert independent_union([0.1, 0.2, 0.3]) == pytest.approx(1 - 0.9 * 0.8 * 0.7)
    assert independent_union([1e-20, 2e-20]) == pytest.approx(3e-20, rel=1e-12, abs=0)
    assert independent_union([[1.0, 0.0], [0.0, 0.0]], axis=1).tolist() == [1, 0]
    modes = [mode(beta, alpha) for beta, alpha in zip((0.5, 1, 1.5), np.eye(3), strict=True)]
    assert series_system(modes).pf == pytest.approx(independent_union([m.pf for m in modes]))


def test_samples_needed_matches_the_wall_paper():
    assert samples_needed(0.01, 0.95) == 300
    with pytest.raises(InputError, match="pf"):
        samples_needed(0.0)

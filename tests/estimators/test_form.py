import numpy as np
import openturns as ot
import pystra
import pytest
from reliability_problems import PROBLEMS, axial_beam, lognormal, rp8
from scipy import optimize, stats

from charline.errors import InputError
from charline.estimators.form import form
from charline.estimators.limit_state import BlackBox
from charline.estimators.status import Status


def solve(g, dimension=2, **options):
    return form(BlackBox.single(g, dimension), **options)


@pytest.mark.parametrize("name", [name for name, p in PROBLEMS.items() if p.beta is not None])
def test_beta_is_the_signed_distance_to_the_nearest_design_point(name):
    problem = PROBLEMS[name]
    result = form(problem.limit_state)
    assert result.beta == pytest.approx(problem.beta, abs=2e-4)
    assert result.importance.sum() == pytest.approx(1)
    assert problem.g(result.design_point[:, None])[0] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("name", "pf"), [("axial-beam", 2.998e-2), ("rp8", 6.599e-4), ("rp22", 6.210e-3)]
)
def test_reference_probabilities(name, pf):
    result = form(PROBLEMS[name].limit_state)
    assert result.status == Status.OK
    assert result.pf == pytest.approx(pf, rel=2e-4)


def gumbel(u, mean, sd):
    scale = sd * np.sqrt(6) / np.pi
    return stats.gumbel_r.isf(stats.norm.sf(u), mean - np.euler_gamma * scale, scale)


def charred_strut(strength, rate, dead, live):
    return strength * (0.14 - 60 * rate) ** 2 - dead - live


TO_PHYSICAL = {
    "normal": lambda u, mean, sd: mean + sd * u,
    "lognormal": lognormal,
    "gumbel": gumbel,
}
IN_OPENTURNS = {
    "normal": ot.Normal,
    "lognormal": lambda mean, sd: ot.LogNormalMuSigma(mean, sd).getDistribution(),
    "gumbel": lambda mean, sd: ot.GumbelMuSigma(mean, sd).getDistribution(),
}
IN_PYSTRA = {"normal": pystra.Normal, "lognormal": pystra.Lognormal, "gumbel": pystra.Gumbel}
PEER_CASES = {
    "axial-beam": (
        lambda a, b: a - b / (0.1 * np.pi),
        [("lognormal", 300, 30), ("normal", 75, 5)],
    ),
    "rp8": (
        lambda a, b, c, d, e, f: a + 2 * b + 2 * c + d - 5 * e - 5 * f,
        [("lognormal", 120, 12)] * 4 + [("lognormal", 50, 10), ("lognormal", 40, 8)],
    ),
    "charred-strut": (
        lambda a, b, c, d: charred_strut(1e3 * a, 1e-3 * b, c, d),
        [("lognormal", 62, 6.4), ("lognormal", 0.6, 0.1), ("normal", 50, 10), ("gumbel", 125, 31)],
    ),
}


@pytest.mark.parametrize("name", PEER_CASES)
def test_beta_agrees_with_openturns_and_pystra(name):
    g, variables = PEER_CASES[name]

    def in_scores(u):
        pairs = zip(u, variables, strict=True)
        return g(*(TO_PHYSICAL[kind](row, mean, sd) for row, (kind, mean, sd) in pairs))

    ours = solve(in_scores, len(variables))

    joint = ot.JointDistribution([IN_OPENTURNS[kind](mean, sd) for kind, mean, sd in variables])
    function = ot.PythonFunction(len(variables), 1, lambda x: [g(*x)])
    output = ot.CompositeRandomVector(function, ot.RandomVector(joint))
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    analysis = ot.FORM(solver, ot.ThresholdEvent(output, ot.Less(), 0.0))
    analysis.run()
    theirs = analysis.getResult()
    assert ours.beta == pytest.approx(theirs.getHasoferReliabilityIndex(), abs=1e-4)
    assert ours.importance == pytest.approx(np.array(theirs.getImportanceFactors(1)), abs=1e-3)

    model = pystra.StochasticModel()
    for letter, (kind, mean, sd) in zip("abcdef", variables, strict=False):
        model.add_variable(IN_PYSTRA[kind](letter, mean, sd))
    assert ours.beta == pytest.approx(pystra.FORM(model, pystra.LimitState(g)).run().beta, abs=1e-3)


def test_alpha_points_towards_failure_whatever_the_sign_of_beta():
    result = form(BlackBox(lambda u, p: p - 2.0 - 0.6 * u[0] + 0.8 * u[1], 2), np.arange(5))
    assert result.beta == pytest.approx([-2, -1, 0, 1, 2], abs=1e-8)
    assert pytest.approx(np.tile([0.6, -0.8], (5, 1))) == result.alpha.T
    assert result.design_point == pytest.approx(result.alpha * result.beta)
    assert (result.status == Status.OK).all()


@pytest.mark.parametrize("name", ["rp75", "four-branch", "rp28", "rp89", "series-scaled"])
def test_several_design_points_are_flagged(name):
    assert form(PROBLEMS[name].limit_state).status == Status.SEVERAL_DESIGN_POINTS


def test_a_far_design_point_is_not_flagged():
    assert solve(lambda u: np.minimum(2 - u[0], 5 - u[1])).status == Status.OK


@pytest.mark.parametrize("name", ["parallel-2", "parallel-5", "parallel-correlated", "rp25"])
def test_a_corner_is_flagged(name):
    assert form(PROBLEMS[name].limit_state).status == Status.KINK


@pytest.mark.parametrize("seed", range(12))
def test_curved_parallel_systems_agree_with_slsqp(seed):
    rng = np.random.default_rng(seed)
    normals = rng.standard_normal((3, 5)) + 0.7
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    bends, scales = rng.uniform(-0.03, 0.06, (3, 5)), 10 ** rng.uniform(-1, 1, (3, 1))

    def parts(u):
        return 2.5 - normals @ u + bends @ u**2

    beyond = {"type": "ineq", "fun": lambda u: -parts(u)}
    best = optimize.minimize(lambda u: u @ u, normals.sum(axis=0), constraints=beyond, tol=1e-10)
    result = solve(lambda u: (scales * parts(u)).max(axis=0), 5)
    assert result.beta == pytest.approx(np.sqrt(best.fun), abs=1e-3)


def test_a_saddle_is_not_taken_for_the_design_point():
    assert solve(lambda u: 3 - u[1] - 0.5 * u[0] ** 2).beta == pytest.approx(np.sqrt(5), abs=1e-5)


def test_a_gradient_that_vanishes_on_every_axis():
    assert solve(lambda u: 8 - u.prod(axis=0), 3).beta == pytest.approx(np.sqrt(12), abs=1e-5)


@pytest.mark.parametrize(
    "wrap", [lambda g: 1e-12 * g, lambda g: 1e12 * g, np.tanh, np.expm1, lambda g: g + g**3]
)
def test_the_scale_of_g_changes_nothing(wrap):
    assert solve(lambda u: wrap(axial_beam(u) / 10)).beta == pytest.approx(1.88105, abs=1e-4)


def test_unused_and_reordered_variables_change_nothing():
    rows = [7, 2, 5, 0, 8, 3]
    plain, mixed = solve(rp8, 6), solve(lambda u: rp8(u[rows]), 9)
    assert mixed.beta == pytest.approx(plain.beta, abs=1e-9)
    assert mixed.alpha[rows] == pytest.approx(plain.alpha, abs=1e-7)
    assert (mixed.importance[[1, 4, 6]] == 0).all()


@pytest.mark.parametrize(
    ("g", "status"),
    [
        (lambda u: np.full(u.shape[1], np.nan), Status.UNDEFINED),
        (lambda u: np.where(u[0] > 1, np.nan, 3 - u[0]), Status.UNDEFINED),
        (lambda u: np.where(u[0] > 3, -1.0, 1.0), Status.ZERO_GRADIENT),
        (lambda u: np.where(u[0] > 3, -1.0, 5 - u[0]), Status.OFF_SURFACE),
    ],
)
def test_a_failed_search_gives_no_number(g, status):
    result = solve(g)
    assert result.status == status
    assert np.isnan([result.beta, result.pf, result.pf_se, *result.design_point]).all()


def test_the_iteration_limit_gives_no_number():
    result = solve(rp8, 6, iterations=2)
    assert result.status == Status.NOT_CONVERGED
    assert np.isnan(result.beta)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "g",
    [
        lambda u: np.ones(u.shape[1]),
        lambda u: np.full(u.shape[1], np.inf),
        lambda u: 1 + (u**2).sum(axis=0),
        lambda u: 1 + stats.norm.cdf(u[0]),
        lambda u: np.exp(-u[0]),
        lambda u: 100 - u[0],
    ],
)
def test_no_failure_and_certain_failure_give_bounds(g, sign):
    result = solve(lambda u: sign * g(u))
    assert result.status == (Status.NO_FAILURE if sign > 0 else Status.NO_SURVIVAL)
    assert 7 <= sign * result.beta < np.inf
    assert result.pf == pytest.approx((1 - sign) / 2, abs=1e-11)


def test_touching_zero_is_not_failing():
    assert solve(lambda u: (3 - u[0]) ** 2).status != Status.OK


def test_nan_far_out_leaves_a_bound():
    result = solve(lambda u: np.where(u[0] > 11, np.nan, 15 - u[0]))
    assert result.status == Status.NO_FAILURE
    assert 6 <= result.beta <= 11


def test_no_random_variable():
    result = form(BlackBox(lambda u, p: p - 0.5, 0), [0, 1])
    assert result.status.tolist() == [Status.NO_SURVIVAL, Status.NO_FAILURE]


def test_results_take_the_shape_of_the_problems():
    state = BlackBox(lambda u, p: p - u[0], 3)
    assert form(state, np.arange(6).reshape(2, 3)).alpha.shape == (3, 2, 3)
    assert form(state, []).beta.shape == (0,)
    with pytest.raises(InputError, match="problems"):
        form(state, [0.5])

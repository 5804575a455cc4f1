import numpy as np
import pytest

from charline.estimators.limit_state import BlackBox

ONE = np.zeros(1, dtype=np.int64)


def test_differences_match_the_derivative():
    state = BlackBox(lambda u, p: (p + 1) * np.sin(u[0]) * u[1], 2)
    u, problem = np.array([[0.3, 1.0], [2.0, -1.0]]), np.array([0, 2])
    exact = (problem + 1) * np.array([np.cos(u[0]) * u[1], np.sin(u[0])])
    assert state.gradients(u, problem)[1] == pytest.approx(exact, rel=1e-8)


def test_on_a_corner_the_gradient_is_that_of_one_face():
    _, gradient = BlackBox.single(lambda u: u.max(axis=0), 4).gradients(np.zeros((4, 1)), ONE)
    assert np.sort(gradient[:, 0]) == pytest.approx([0, 0, 0, 1])


@pytest.mark.parametrize(("g", "message"), [(np.sum, "one value"), (lambda u: u[0] > 0, "real")])
def test_a_wrong_return_value_is_refused(g, message):
    with pytest.raises(ValueError, match=message):
        BlackBox.single(g, 2).values(np.zeros((2, 1)), ONE)

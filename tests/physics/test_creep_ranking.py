import numpy as np
import pytest

from charline.errors import InputError
from charline.physics.creep.kernel import KERNEL
from charline.physics.creep.ranking import rank_lifetimes


def test_ranking_recovers_each_pieces_own_load_level():
    share = (np.arange(100) + 0.5) / 100
    strengths = ((0.01 + share) / (1.01 - share)) ** 0.2
    pieces = np.random.default_rng(1).permutation(strengths)
    lives = KERNEL.times(np.array(np.broadcast_arrays(pieces, 0.7, 0.2, 1.0, 0.25, 1.0)))[0]
    censored = np.select([lives < 1e-3, lives > 100], ["left", "right"], "no")
    ranked = rank_lifetimes(np.clip(lives, 1e-3, 100), 0.7, strengths, censored)
    assert set(censored) == {"left", "no", "right"}
    np.testing.assert_allclose(ranked.load_level, 0.7 / np.sort(pieces[censored == "no"]))


def test_a_piece_withdrawn_early_raises_the_later_ranks():
    ranked = rank_lifetimes([4, 1, 2, 3], 1.0, lambda rank: 1 + rank, ["no", "no", "right", "no"])
    # Kaplan-Meier by hand: 1/4, 5/8 and 1 have failed.
    np.testing.assert_allclose(ranked.rank, [1 / 8, 7 / 16, 13 / 16])
    np.testing.assert_allclose(ranked.relative_strength, (1 + ranked.rank) / 1.5)


def test_ties_get_consecutive_ranks():
    ranked = rank_lifetimes([1, 1, 1, 1], 1.0, [1, 2], ["no", "left", "no", "right"])
    np.testing.assert_allclose(ranked.rank, [3 / 8, 5 / 8])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, np.nan], 1, [1, 2]), "finite times"),
        (([1, 2], 0, [1, 2]), "stress"),
        (([1, 2], 1, [1, -2]), "strengths"),
        (([1, 2], 1, [1, 2], ["no", "yes"]), "censored"),
        (([1, 2], 1, [1, 2], ["right", "right"]), "Every lifetime"),
        (([1, 2], 1, [1, 2], ["no", "left"]), "ranks are unknown"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        rank_lifetimes(*arguments)

import pytest

from charline.members.tension import MEMBER
from charline.validation.tension import PUBLISHED
from charline.views.tension import figures


def test_the_damage_plot_ends_at_failure():
    values = PUBLISHED | {"temperature": 523, "load_rate": 67, "load_start": 1500}
    [(_, figure)] = figures(MEMBER.default_options() | {"heating": "platen"}, values)
    minutes, bonds = figure.axes[2].lines[0].get_data()
    assert minutes[-1] * 60 == pytest.approx(2050.2, abs=0.1)
    assert (bonds[0], bonds[-1]) == (pytest.approx(100), 0)


def test_a_piece_that_fails_on_loading_has_no_plot():
    assert figures(MEMBER.default_options(), PUBLISHED | {"stress": 200e6}) == []

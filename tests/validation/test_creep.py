from charline.validation.creep import figures


def test_every_figure_agrees():
    assert [figure.agrees for figure in figures()] == [True] * 6

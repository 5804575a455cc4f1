from charline.validation.joist import figures


def test_the_predicted_times_and_tables_2_6_and_7():
    found = figures()
    assert len(found) == 4 + 9 + 18
    assert [figure for figure in found if not figure.agrees] == []

"""A header that nearly matches is an error, and an ordinary label is not."""

from pathlib import Path

import pytest
from table_cases import LOG_QUANTITIES, QUANTITIES, parse

from charline.errors import InputError
from charline.members import get_member, member_names
from charline.members.base import Input
from charline.spec.tables import parse_table, read_table

CALIBRATION = Path(__file__).parents[3] / "calibration"
EXTRA = (Input("failure_time", "s", ""), Input("count", "", ""))


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("widht [in]", "width"),
        ("joist width [in]", "width"),
        ("joist_width", "width"),
        ("b [mm]", "width"),
        ("live_laod [psf]", "live_load"),
        ("live_laod [kN]", "live_load"),
        ("live [psf]", "live_load"),
        ("load [kN]", "_load"),
        ("charring rate [mm/min]", "char_rate"),
        ("MOR [psi]", "strength"),
        ("temp [°C]", "temperature"),
        ("censor", "censored"),
        ("censoring", "censored"),
        ("survived", "censored"),
        ("failure mode", "mode"),
        ("same_membr", "same_member"),
    ],
)
def test_a_near_miss_is_an_error(header, meant):
    with pytest.raises(InputError, match=f"line 1, column .*Did you mean '[a-z]*{meant}'"):
        parse(f"failure_time [min],{header}\n5,1")


@pytest.mark.parametrize("header", ["time [min]", "Time to failure (min)", "TTF", "failure [min]"])
@pytest.mark.parametrize("others", ["", ",width [in]"])
def test_failure_times_cannot_pass_as_a_label(header, others):
    with pytest.raises(InputError, match="Did you mean 'failure_time'"):
        parse(f"{header}{others}\n5{others and ',1'}")


@pytest.mark.parametrize("member", member_names())
def test_ordinary_labels_pass_for_every_member(member):
    labels = (
        "id,test,date,test date,timestamp,file,lab,species,grade,batch,model,code,specimen,floor,"
        "joist,first_joist,first_at [min],weight [kg],moisture_content [%],strength_class,remarks,"
        "no,operator,source,type,country,series,sample,deflection [mm],note_widht [in]"
    )
    words = {choice.name: choice.values for choice in get_member(member).choices} | {"mode": ()}
    text = f"failure_time [min],{labels}\n5{',1' * len(labels.split(','))}"
    table = parse_table(text, [*get_member(member).inputs, *EXTRA], words, name="t")
    assert len(table.labels) == len(labels.split(","))


@pytest.mark.parametrize("path", sorted(CALIBRATION.glob("*/*.csv")), ids=lambda path: path.name)
def test_bundled_tables_are_read_whole(path):
    lines = [line for line in path.read_text("utf-8").splitlines() if not line.startswith("#")]
    member = get_member(path.parent.name)
    readings = member.readings.columns if member.readings else ()
    table = read_table(path, [*member.inputs, *EXTRA, *readings], {})
    assert len(table) == len(lines) - 1
    assert table.comments


def test_a_companion_of_a_present_column_is_a_label():
    table = parse("char_rate [in/h],char rate SD [in/h],char_rate2 [in/h]\n1.5,0.1,1.4")
    assert list(table.labels) == ["char_rate_sd", "char_rate2"]


def test_two_columns_for_one_input_are_refused():
    with pytest.raises(InputError, match="two columns for width"):
        parse("width [in],Width (mm)\n1.5,38")


def test_labels_of_one_name_are_all_kept():
    table = parse(",x,x,width [m]\n0,a,b,1")
    assert table.labels == {"column_1": ("0",), "x": ("a",), "x_2": ("b",)}


def test_depth_from_the_fire_side_is_a_position_and_never_a_size():
    text = "depth_from_fire_side [mm],temperature [degC]\n4,20"
    assert parse(text, LOG_QUANTITIES).values["depth"].tolist() == [0.004]
    with pytest.raises(InputError, match="Did you mean 'depth'"):
        parse(text, [*QUANTITIES, Input("depth", "m", "Size")])


def test_a_caller_without_failure_times_may_censor_its_own_quantity():
    strength = [Input("strength", "Pa", "")]
    table = parse("strength [psi],censored\n5,no\n6,right", strength)
    assert parse(table.to_csv(), strength).censored.tolist() == [0, 1]

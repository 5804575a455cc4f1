import contextlib
import math

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from charline.errors import InputError
from charline.members import get_member, member_names
from charline.spec.unit_sizes import SIZES
from charline.spec.unit_spellings import EXACT_CASE_ONLY, SPELLINGS
from charline.spec.units import is_unit, parse_quantity, parse_unit

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100)

PINT_NAMES = {
    "in": "inch",
    "psf": "lbf/ft**2",
    "ksf": "kip/ft**2",
    "plf": "lbf/ft",
    "klf": "kip/ft",
    "pcf": "lb/ft**3",
    "degC": "delta_degC",
    "degF": "delta_degF",
    "%": "percent",
}
DIMENSIONS = ("[length]", "[mass]", "[time]", "[temperature]", "[substance]")


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


def test_every_size_agrees_with_pint(registry):
    assert set(SIZES) == {*SPELLINGS, *EXACT_CASE_ONLY}
    for symbol, (size, dimensions) in SIZES.items():
        one = registry.Quantity(1.0, PINT_NAMES.get(symbol, symbol)).to_base_units()
        assert size == pytest.approx(one.magnitude, rel=1e-14), symbol
        assert dimensions == tuple(one.dimensionality[name] for name in DIMENSIONS), symbol


@pytest.mark.parametrize("member", member_names())
def test_members_declare_units_that_are_read_and_are_si(member, registry):
    for entry in get_member(member).inputs:
        assert parse_unit(entry.unit, entry.unit).scale == 1
        assert registry.Quantity(1.0, entry.unit).to_base_units().magnitude == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "si_unit", "pint_text"),
    [
        ("N/mm²", "Pa", "N/mm**2"),
        ("kN/m2", "Pa", "kPa"),
        ("MPA", "Pa", "MPa"),
        ("lb/sq. ft", "Pa", "lbf/ft**2"),
        ("lbs per cubic foot", "kg/m^3", "lb/ft**3"),
        ("kg m⁻³", "kg/m^3", "kg/m**3"),
        ("in./hr", "m/s", "inch/hour"),
        ("W/m K", "W/(m*K)", "W/m/K"),
        ("W/mK", "W/(m*K)", "W/m/K"),
        ("Btu/(h·ft·°F)", "W/(m*K)", "Btu/hour/ft/delta_degF"),
        ("kip-ft", "N*m", "kip*ft"),
        ("1/MPa", "1/Pa", "1/MPa"),
        ("m½", "m^0.5", "m**0.5"),
        ("kJ/(m^2 s^0.5 K)", "J/(m^2*s^0.5*K)", "kJ/m**2/s**0.5/K"),
        ("%", "", "percent"),
    ],
)
def test_spellings_agree_with_pint(text, si_unit, pint_text, registry):
    unit = parse_unit(text, si_unit)
    assert unit.scale == pytest.approx(registry.Quantity(1.0, pint_text).to(si_unit).magnitude)
    assert parse_unit(unit.text, si_unit) == unit


@pytest.mark.parametrize(
    ("text", "metres"),
    [("5/8 in", 0.015875), ("1 1/2 in", 0.0381), ('1½"', 0.0381), ("38mm", 0.038), ("−1e3 mm", -1)],
)
def test_quantities(text, metres):
    assert parse_quantity(text, "m")[0] == pytest.approx(metres)


@pytest.mark.parametrize(
    ("value", "si_unit", "message"),
    [
        (1.5, "m", "has no unit"),
        (True, "", "Expected a number"),
        (math.nan, "", "not a finite number"),
        (10**400, "", "too large"),
        ("1e999 m", "m", "not a finite number"),
        ("5,280 ft", "m", "decimals or thousands"),
        ("5 280 ft", "m", "not one number"),
        ("5 ft 3 in", "m", "cannot be read"),
        ("10³ mm", "m", "has a power"),
        ("3 psi", "m", "wrong kind of unit"),
        ("3 mPa", "Pa", "ambiguous"),
        ("3 tons", "N", "ambiguous"),
        ("3 furlongs", "m", "not a known unit"),
        ("3 ((((mm^6)^6)^6)^6)", "m", "exponent"),
    ],
)
def test_refusals(value, si_unit, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(value, si_unit)


@seeded
@given(st.floats(-200, 2000))
def test_a_temperature_has_an_offset_and_a_difference_has_none(celsius):
    for text in (f"{celsius!r} °C", f"{celsius * 1.8 + 32!r} degF", f"{celsius + 273.15!r} K"):
        assert parse_quantity(text, "K", temperature=True)[0] == pytest.approx(celsius + 273.15)
    for text in (f"{celsius!r} °C", f"{celsius * 1.8!r} degF", f"{celsius!r} K"):
        assert parse_quantity(text, "K")[0] == pytest.approx(celsius)


def test_impossible_temperatures_are_refused():
    with pytest.raises(InputError, match="below absolute zero"):
        parse_quantity("-300 °C", "K", temperature=True)
    with pytest.raises(InputError, match="temperature difference"):
        parse_quantity("20 Δ°C", "K", temperature=True)


@seeded
@given(
    st.floats(1e-9, 1e9),
    st.sampled_from(["N", "kN", "lbf", "kip", "kgf"]),
    st.sampled_from(["m", "mm", "in", "ft"]),
)
def test_a_change_of_unit_changes_nothing(pascals, force, length):
    unit = parse_unit(f"{force}/{length}^2", "Pa")
    value, again = parse_quantity(f"{unit.from_si(pascals)!r} {unit.text}", "Pa")
    assert value == pytest.approx(pascals, rel=1e-14)
    assert again == unit


def test_a_unit_is_never_evaluated(tmp_path):
    marker = tmp_path / "ran"
    for text in (f"open('{marker}','w')", "m.__class__", "m**9**9**9**9", "9**9**9 m", "2*m"):
        assert not is_unit(text)
        with pytest.raises(InputError):
            parse_unit(text, "m")
    assert not marker.exists()


@pytest.mark.parametrize("text", ["(" * 10**6, "lb*" * 26 + "m", "(" * 39 + "m" + ")" * 38])
def test_long_or_deep_units_are_refused(text):
    with pytest.raises(InputError):
        parse_unit(text, "m")


PIECES = ["m", "mm", "lb", "GPa", "s", "°", "C", "^", "**", "-", "6", "0", ".5", "²", *"()/* 1%"]


@settings(seeded, max_examples=400)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=12).map("".join))
def test_any_text_is_a_finite_unit_or_is_refused(text):
    for si_unit in ("m", "", "Pa"):
        with contextlib.suppress(InputError):
            value, unit = parse_quantity(f"2 {text}", si_unit)
            assert math.isfinite(value)
            assert 0 < unit.scale < math.inf

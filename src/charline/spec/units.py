"""Units as engineers write them.

Pint never sees a user's text: its parser evaluates arithmetic, and its prefixes would read "mPa" or
"mil" as something that nobody meant. Text is read here, against a closed list of spellings. Where a
spelling has two readings ("lb", "W/m K"), the expected dimensions choose between them.
"""

import functools
import itertools
import math
import numbers
import re
import unicodedata
from dataclasses import dataclass
from typing import Any

from charline.errors import InputError
from charline.spec.unit_sizes import NO_DIMENSIONS, SIZES, ZERO_IN_KELVIN, Dimensions
from charline.spec.unit_spellings import (
    AMBIGUOUS,
    EXACT_CASE_ONLY,
    NO_UNIT,
    RUN_TOGETHER,
    SPELLINGS,
)

MAX_LENGTH = 80
MAX_FACTORS = 8
MAX_EXPONENT = 6


@dataclass(frozen=True)
class Unit:
    """A unit with its size: SI value = value × scale + offset."""

    text: str
    scale: float
    offset: float = 0.0

    def to_si(self, values: Any) -> Any:
        return values * self.scale + self.offset

    def from_si(self, values: Any) -> Any:
        return (values - self.offset) / self.scale


_EXAMPLES = {
    "": "a plain number or %",
    "m": "mm, m, in or ft",
    "s": "s, min, h, day or year",
    "Pa": "kPa, MPa, psi or psf",
    "N": "kN, lbf or kip",
    "N/m": "kN/m or plf",
    "m/s": "mm/min or in/h",
    "kg/m^3": "kg/m^3 or pcf",
    "K": "degC, degF or K",
}

_POWER = r"[-+]?[0-9]+(?:\.[0-9]+)?"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<name>[A-Za-zμ_]+|[%"'])\.?(?![0-9]*\.[0-9])
      | (?P<close>\))
    )(?:\s*\^\s*(?P<power>{_POWER}|\({_POWER}(?:/[1-9])?\))|(?P<attached>-?[0-9]+))?
    | \s*(?P<mark>[(/*]|-(?=[A-Za-z])|1(?=\s*/))""",
    re.VERBOSE,
)
_QUANTITY = re.compile(
    r"""(?P<sign>[-+]?)(?:
        (?:(?P<whole>[0-9]+)[ -])?(?P<top>[0-9]+)/(?P<bottom>[1-9][0-9]*)
      | (?P<decimal>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    )\s*(?P<unit>.*)""",
    re.VERBOSE,
)

type _Factors = tuple[tuple[str, float], ...]


def parse_unit(text: str, si_unit: str, *, temperature: bool = False) -> Unit:
    """Read a unit that must have the dimensions of `si_unit`.

    With `temperature`, it is a thermometer's scale. Otherwise °C and °F are differences.
    """
    if not isinstance(text, str):
        raise InputError(f"A unit must be text, not {text!r}. Use {unit_examples(si_unit)}.")
    if len(text) > MAX_LENGTH:
        raise InputError(f"The unit '{text[:20]}...' is too long. Use {unit_examples(si_unit)}.")
    return _parse_unit(text.strip(), si_unit, temperature)


def parse_quantity(
    value: str | float, si_unit: str, *, temperature: bool = False
) -> tuple[float, Unit]:
    """Read a number with its unit, such as "5/8 in". Returns the SI value and the unit."""
    if isinstance(value, str):
        number, unit_text = _split_quantity(value)
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            number, unit_text = float(value), ""
        except OverflowError:
            raise InputError("The number is too large. Check its exponent.") from None
    else:
        raise InputError(f"Expected a number, not {value!r:.60}. Write {_sample(si_unit)}.")
    if math.isfinite(number) and not unit_text and any(_measure_si(si_unit)[1]):
        raise InputError(
            f"{number:g} has no unit. Write it as text with a unit, such as {_EXAMPLES[si_unit]}."
            if si_unit in _EXAMPLES
            else f'{number:g} has no unit. Write it as text with a unit: "{number:g} {si_unit}".'
        )
    if math.isfinite(number):
        unit = parse_unit(unit_text, si_unit, temperature=temperature)
        si_value = float(unit.to_si(number))
        if temperature and si_value < 0:
            raise InputError(f"'{value}' is below absolute zero. Check its sign and unit.")
        if math.isfinite(si_value):
            return si_value, unit
    raise InputError(f"'{value}' is not a finite number. Write {_sample(si_unit)}.")


def unit_examples(si_unit: str) -> str:
    """A few units with the dimensions of `si_unit`, for a message."""
    return _EXAMPLES.get(si_unit, si_unit)


def is_unit(text: str, si_unit: str | None = None) -> bool:
    """Whether `text` spells a unit: any unit, or one with the dimensions of `si_unit`."""
    if len(text) > MAX_LENGTH:
        return False
    try:
        if si_unit is None:
            _readings(_normalise(text))
        else:
            parse_unit(text, si_unit)
    except InputError:
        return False
    return True


def _sample(si_unit: str) -> str:
    if si_unit in ("", "1"):
        return "a plain number, such as 0.25"
    return f'a number and its unit, such as "1.5 {unit_examples(si_unit).split(",")[0]}"'


def _split_quantity(value: str) -> tuple[float, str]:
    if len(value) > 2 * MAX_LENGTH:
        raise InputError(f"'{value[:20]}...' is too long. Write one number and its unit.")
    text = re.sub("([¼½¾⅛⅜⅝⅞])", r" \1", value)  # or else 1½ would become 11/2
    if re.match(r"[-+.\s0-9]*[⁰¹²³⁴-⁹⁻]", text):
        raise InputError(f"'{value}' has a power in its number. Write it in the form 1.6e6.")
    match = _QUANTITY.fullmatch(_plain(text))
    if not match:
        raise InputError(f"'{value}' does not start with a number. Write the number, then a unit.")
    if match["unit"].startswith(","):
        raise InputError(
            f"The comma in '{value}' could mark decimals or thousands. "
            "Use a point for decimals, and nothing between thousands."
        )
    if re.match(r"[0-9.:+]|-\s*[0-9]", match["unit"]) and not re.match(
        r"1(\s*/\s*[^0-9\s]|$)", match["unit"]
    ):
        raise InputError(f"'{value}' is not one number. Write one number, then its unit.")
    if match["decimal"]:
        size = float(match["decimal"])
    elif match["whole"] and int(match["top"]) >= int(match["bottom"]):
        raise InputError(f"'{value}' is not a proper fraction. Write it as a decimal.")
    else:
        size = int(match["whole"] or 0) + int(match["top"]) / int(match["bottom"])
    return -size if match["sign"] == "-" else size, match["unit"]


def _plain(text: str) -> str:
    """Replace typographic characters by their keyboard equivalents."""
    text = text.translate(str.maketrans("º˚″”′’−–·⋅×", "°°\"\"''--***"))
    text = re.sub("[⁰¹²³⁴-⁹⁻]+", r"^\g<0>", text)
    text = unicodedata.normalize("NFKC", text).replace("⁄", "/").replace("−", "-")
    return " ".join(text.split())


def _normalise(text: str) -> str:
    text = _plain(text.replace("½", "^0.5").replace("^^", "^")).replace("**", "^")
    for pattern, replacement in (
        (r"(?:Δ|\bdelta[ _]?)\s*(?:°|deg)?\s*([CF])\b", r" delta_deg\1"),
        (r"(?:°|\bdeg(?:ree)?s?\.?)\s*(C|F|K)(?:elsius|ahrenheit|elvin)?\b", r" deg\1"),
        (r"\bper\b", "/"),
        (r"\b(?:sq\.?|square)\s*([a-z]+)\.?", r"\1^2"),
        (r"\b(?:cu\.?|cubic)\s+([a-z]+)\.?", r"\1^3"),
        (r"°", " deg "),
    ):
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    return text.strip()


def _measure(factors: _Factors) -> tuple[float, Dimensions]:
    size, dimensions = 1.0, NO_DIMENSIONS
    for symbol, power in factors:
        scale, own = SIZES[symbol]
        size *= scale**power
        dimensions = tuple(round(a + b * power, 9) for a, b in zip(dimensions, own, strict=True))
    return size, dimensions


@functools.cache
def _measure_si(si_unit: str) -> tuple[float, Dimensions]:
    return _measure(_readings(_normalise(si_unit))[0])


def _symbols(name: str) -> list[tuple[str, ...]]:
    """Each product of clean symbols that one word can stand for."""
    if name in EXACT_CASE_ONLY:
        return [(name,)]
    folded = name.lower()
    if remedy := AMBIGUOUS.get(name) or AMBIGUOUS.get(folded):
        raise InputError(f"The unit '{name}' is ambiguous. Write {remedy}.")
    if folded in RUN_TOGETHER:
        return [RUN_TOGETHER[folded]]
    found: list[tuple[str, ...]] = [
        (symbol,)
        for symbol, others in SPELLINGS.items()
        if folded in f"{symbol} {others}".lower().split()
    ]
    if not found:
        raise InputError(f"'{name}' is not a known unit.")
    return found


def _factors(text: str, *, slash_takes_rest: bool) -> list[tuple[str, float]]:
    """The words of a unit with their exponents. "W/m K" depends on how far a slash reaches."""
    unreadable = InputError(f"'{text}' cannot be read as a unit.")
    factors: list[tuple[str, float]] = []
    groups: list[tuple[int, int]] = []
    position, sign, needs_operand = 0, 1, False
    while position < len(text):
        token = _TOKEN.match(text, position)
        if not token or (needs_operand and (token["close"] or token["mark"] in ("/", "*", "-"))):
            raise unreadable
        position = token.end()
        if mark := token["mark"]:
            if mark == "(":
                groups.append((len(factors), sign))
                sign = 1
            elif mark == "/":
                sign = -1
            elif mark != "1" and not factors:
                raise unreadable
            needs_operand = mark != "1"
            continue
        top, _, bottom = (token["power"] or token["attached"] or "1").strip("()").partition("/")
        power = float(top) / float(bottom or 1)
        if token["name"]:
            factors.append((token["name"], sign * power))
        elif groups:
            start, sign = groups.pop()
            factors[start:] = [(name, n * sign * power) for name, n in factors[start:]]
        else:
            raise unreadable
        sign, needs_operand = sign if slash_takes_rest else 1, False
    if groups or needs_operand or not 0 < len(factors) <= MAX_FACTORS:
        raise unreadable
    if not all(0.01 <= abs(power) <= MAX_EXPONENT for _, power in factors):
        raise InputError(f"'{text}' has an exponent that is zero or beyond ±{MAX_EXPONENT}.")
    return factors


def _readings(text: str) -> list[_Factors]:
    if text.lower() in NO_UNIT:
        return [()]
    readings = []
    for slash_takes_rest in (False, True):
        factors = _factors(text, slash_takes_rest=slash_takes_rest)
        for choice in itertools.product(*(_symbols(name) for name, _ in factors)):
            pairs = zip(choice, factors, strict=True)
            readings.append(tuple((symbol, n) for symbols, (_, n) in pairs for symbol in symbols))
    return readings


def _spell(factors: _Factors) -> str:
    def term(symbol: str, power: float) -> str:
        return symbol if power == 1 else f"{symbol}^{power:.12g}"

    above = "*".join(term(symbol, n) for symbol, n in factors if n > 0) or "1"
    below = [term(symbol, -n) for symbol, n in factors if n < 0]
    if len(below) > 1:
        return f"{above}/({'*'.join(below)})"
    return "/".join([above, *below])


@functools.lru_cache(maxsize=1024)
def _parse_unit(text: str, si_unit: str, temperature: bool) -> Unit:
    si_size, expected = _measure_si(si_unit)
    remedy = f"Use {unit_examples(si_unit)}."
    try:
        readings = _readings(_normalise(text))
    except InputError as error:
        raise InputError(f"{error} {remedy}" if "Write" not in str(error) else str(error)) from None
    fitting = [factors for factors in readings if _measure(factors)[1] == expected]
    if not fitting:
        if readings == [()]:
            raise InputError(f"The unit is missing. {remedy}")
        raise InputError(f"'{text}' is the wrong kind of unit here. {remedy}")
    sizes = [_measure(factors)[0] for factors in fitting]
    if not 1e-60 < sizes[0] < 1e60:
        raise InputError(f"'{text}' cannot be read as a unit. {remedy}")
    if not all(math.isclose(size, sizes[0]) for size in sizes):
        raise InputError(f"The unit '{text}' can be read in two ways. Add brackets, or use lbf.")
    spelling = _spell(fitting[0])
    if temperature:
        if spelling not in ("K", "degC", "degF"):
            raise InputError(
                f"'{text}' is a temperature difference, and this is a temperature. {remedy}"
            )
        return Unit(spelling, sizes[0], ZERO_IN_KELVIN[spelling])
    if spelling in ("degC", "degF"):
        spelling = f"delta_{spelling}"
    return Unit(spelling, sizes[0] / si_size, 0.0)

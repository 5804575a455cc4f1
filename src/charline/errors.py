"""The one exception that bad input raises."""

import contextlib
import difflib
import numbers
from collections.abc import Iterable, Iterator
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the file, the field and the remedy."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them all."""
    options = list(known)
    nearest = difflib.get_close_matches(word.lower(), options, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Use one of: {', '.join(options)}."


@contextlib.contextmanager
def located(place: str) -> Iterator[None]:
    """Put the file or key in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def whole_number(name: str, value: Any, lowest: int, highest: int) -> int:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if is_whole and lowest <= value <= highest:
        return int(value)
    raise InputError(
        f"{name} is {value!r:.40}. Give a whole number from {lowest:,} to {highest:,}."
    )

"""Turning the columns of a grid into a Table."""

from collections.abc import Iterator

import numpy as np

from charline.errors import InputError, suggest
from charline.spec.tables import cells
from charline.spec.tables.grid import Grid
from charline.spec.tables.headers import (
    CENSORED,
    FAILURE_TIME,
    LABEL_PREFIX,
    SAME_MEMBER,
    Header,
    Vocabulary,
    unbracketed,
)
from charline.spec.tables.layout import Layout, lay_out
from charline.spec.tables.numbers import Column, NumberReader, decimal_marks
from charline.spec.tables.table import Ints, Table
from charline.spec.units import is_unit, parse_unit


def interpret(grid: Grid, vocabulary: Vocabulary) -> Table:
    layout = lay_out(grid, vocabulary)
    columns = list(_columns(grid, layout, vocabulary))
    known = _known(columns)
    others = [(header, column) for header, column in columns if not header.known]
    for header, column in others:
        _refuse_near_miss(header, column, set(known), vocabulary)
    measured = {name: pair for name, pair in known.items() if name in vocabulary.quantities}
    if not measured:
        raise grid.error(
            layout.header_row.line,
            f"no column is a known quantity. Name one of: {', '.join(vocabulary.quantities)}.",
        )
    if not layout.rows:
        skipped = f" {grid.notes[-1]}" if grid.notes else ""
        raise InputError(f"{grid.name} has a header but no rows. Add at least one.{skipped}")

    marks = _decimal_marks(grid, [column for _, column in measured.values()], others)
    values, units = {}, {}
    censored = np.zeros(len(layout.rows), dtype=np.int64)
    for name, (header, column) in measured.items():
        reader = NumberReader(column, vocabulary.quantities[name], header.unit, marks)
        values[name], units[name] = reader.read()
        censored += reader.bounds
        if (gaps := np.flatnonzero(np.isnan(values[name]))).size:
            grid.notes.append(
                f"Column '{column.header}' has no value in {gaps.size} of {len(censored)} rows, "
                f"first on line {column.lines[gaps[0]]}."
            )
    if all(np.isnan(column).all() for column in values.values()):
        raise InputError(f"{grid.name} has no values under {', '.join(values)}. Fill them in.")
    if CENSORED in known:
        censored = _censoring(known[CENSORED][1], censored, vocabulary.may_censor(values))
    if FAILURE_TIME in values:
        _review_survivors([column for _, column in others], censored, CENSORED in known)
    labels, label_units = _labels(
        [p for p in columns if not p[0].known or p[0].name == SAME_MEMBER]
    )
    words = {
        name: _words(column, vocabulary.words[name])
        for name, (_, column) in known.items()
        if name in vocabulary.words
    }
    lines = np.array([row.line for row in layout.rows], dtype=np.int64)
    comments, notes = tuple(layout.comments), tuple(grid.notes)
    return Table(
        grid.name, values, units, words, censored, labels, lines, comments, notes, label_units
    )


def _decimal_marks(
    grid: Grid, measured: list[Column], labels: list[tuple[Header, Column]]
) -> set[str]:
    if marks := decimal_marks(text for column in measured for text in column.texts):
        return marks
    # A label without a unit proves nothing: "4,5" may be joists 4 and 5.
    numeric = [column for header, column in labels if header.unit and is_unit(header.unit)]
    marks = decimal_marks(text for column in numeric for text in column.texts)
    return marks & {"."} if grid.delimiter == "," else marks


def _columns(grid: Grid, layout: Layout, vocabulary: Vocabulary) -> Iterator[tuple[Header, Column]]:
    lines = [row.line for row in layout.rows]
    for index in range(max(len(row.cells) for row in (layout.header_row, *layout.rows))):
        title = layout.header_row.cell(index)
        texts = [row.cell(index) for row in layout.rows]
        if not title and not any(texts):
            continue
        header = layout.headers[index] if title else Header("", None, False)
        column = Column(grid, title, layout.header_row.line, lines, texts)
        if not title:
            grid.notes.append(f"Column {index + 1} has no header, and was kept as a label.")
        below = layout.units_row.cell(index) if layout.units_row else ""
        if layout.units_row and below != title and not cells.is_missing(unbracketed(below)):
            header = _with_unit(header, unbracketed(below), column, vocabulary)
        yield header._replace(name=header.name or f"column_{index + 1}"), column


def _with_unit(header: Header, unit: str, column: Column, vocabulary: Vocabulary) -> Header:
    quantity = vocabulary.quantities.get(header.name) if header.known else None
    if quantity and header.unit and header.unit != unit:
        both = (header.unit, unit)
        if not all(is_unit(text, quantity.unit) for text in both) or (
            len({parse_unit(text, quantity.unit) for text in both}) > 1
        ):
            raise column.grid.error(
                column.header_line,
                f"the header says {header.unit}, and the row below says {unit}. Keep one of them.",
                column.header,
            )
    return header._replace(unit=unit) if quantity or is_unit(unit) else header


def _known(columns: list[tuple[Header, Column]]) -> dict[str, tuple[Header, Column]]:
    known: dict[str, tuple[Header, Column]] = {}
    for header, column in columns:
        if header.known and header.name in known:
            raise column.grid.error(
                column.header_line,
                f"there are two columns for {header.name}. Remove one, or start its header with "
                f"'{LABEL_PREFIX}' to keep it as a label.",
                column.header,
            )
        if header.known:
            known[header.name] = header, column
    return known


def _refuse_near_miss(
    header: Header, column: Column, present: set[str], vocabulary: Vocabulary
) -> None:
    numeric = any(map(cells.looks_numeric, column.texts))
    if column.header and (name := vocabulary.near_miss(header, present, numeric)):
        raise column.grid.error(
            column.header_line,
            f"this is not a known column. Did you mean '{name}'? Rename it, or start its header "
            f"with '{LABEL_PREFIX}' to keep it as a label.",
            column.header,
        )


def _censoring(column: Column, bounds: Ints, may_censor: bool) -> Ints:
    codes, noted = bounds.copy(), False
    for row, text in enumerate(column.texts):
        if cells.is_missing(text):
            continue
        code = cells.read_censoring(text)
        if code is None:
            raise column.error(
                row, "is not known. Write no, right (survived that long) or left (failed before)."
            )
        says_yes = text.lower() in cells.YES
        if bounds[row] and code != bounds[row] and not says_yes:
            raise column.error(row, f"contradicts the sign in {FAILURE_TIME}. Correct one of them.")
        if code and not may_censor:
            raise column.error(
                row, f"needs a {FAILURE_TIME} column: a measurement cannot be censored. Add one."
            )
        if says_yes and not bounds[row] and not noted:
            column.note(row, "were read as right-censored: the member survived to that time")
            noted = True
        codes[row] = bounds[row] or code
    return codes


def _review_survivors(labels: list[Column], censored: Ints, is_stated: bool) -> None:
    """A label may say that a member survived, in a row that would be read as a failure."""
    for column in labels:
        rows = [
            row
            for row, text in enumerate(column.texts)
            if not censored[row] and any(word in text.lower() for word in cells.SURVIVED)
        ]
        for row in rows:
            if not is_stated and column.texts[row].lower().strip(" .") in cells.SURVIVED:
                raise column.error(
                    row, f"says that this is no failure. Add a {CENSORED} column, with right here."
                )
        if rows:
            column.note(rows[0], "are only labels. Such a row counts as a failure unless censored")


def _words(column: Column, allowed: tuple[str, ...]) -> tuple[str | None, ...]:
    meanings: dict[str, str | None] = {}
    for row, text in enumerate(column.texts):
        if text not in meanings:
            meanings[text] = cells.read_word(text, allowed)
            if meanings[text] is None and not cells.is_missing(text):
                raise column.error(row, f"is not known. {suggest(text[:80], allowed)}")
    return tuple(meanings[text] for text in column.texts)


def _labels(
    columns: list[tuple[Header, Column]],
) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
    labels: dict[str, tuple[str, ...]] = {}
    units = {}
    for header, column in columns:
        name, copies = header.name, 1
        while name in labels:
            copies += 1
            name = f"{header.name}_{copies}"
        labels[name] = tuple(map(cells.read_label, column.texts))
        if name == SAME_MEMBER:
            labels[name] = _member_names(labels[name], column)
        if header.unit and "[" not in header.unit and "]" not in header.unit:
            units[name] = header.unit
    return labels, units


def _member_names(texts: tuple[str, ...], column: Column) -> tuple[str, ...]:
    """Names that differ only in letter case are one member, and "n/a" is none."""
    spellings: dict[str, str] = {}
    names = tuple(
        "" if cells.is_missing(text) else spellings.setdefault(text.lower(), text) for text in texts
    )
    changed = next((row for row, name in enumerate(names) if name and name != texts[row]), None)
    if changed is not None:
        column.note(changed, "were matched to a member whose name differs only in letter case")
    return names

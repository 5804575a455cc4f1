"""Grids from sources whose cells have types: xlsx workbooks and DataFrames."""

import datetime
import io
import numbers
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np

from charline.errors import InputError
from charline.spec.tables import grid as limits
from charline.spec.tables.grid import Grid, Number, Row, make_row, tidy, too_large, within_limits

MAX_UNPACKED_BYTES = 100_000_000
MAX_SHEETS = 100


def frame_grid(frame: Any, name: str) -> Grid:
    """Lines count as in the CSV file that the frame would make: the header is line 1."""
    if len(frame) > limits.MAX_ROWS:
        raise too_large(name, f"{limits.MAX_ROWS:,} rows")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    if frame.columns.nlevels > 2:
        raise InputError(f"{name} has more than two levels of headers. Keep the name and the unit.")

    def rows() -> Iterator[Row]:
        is_unnamed = list(frame.columns) == list(range(frame.shape[1]))  # read with header=None
        for level in range(0 if is_unnamed else frame.columns.nlevels):
            headers = map(_text, frame.columns.get_level_values(level))
            yield Row(1, [_without_pandas_marks(header, frame) for header in headers])
        # Series.array keeps a float32 as it is, so that 17.8 does not become 17.799999237.
        columns = [column.array for _, column in frame.items()]
        gaps = frame.isna().to_numpy()
        for index, values in enumerate(zip(*columns, strict=True)):
            texts = ["" if gap else _text(x) for x, gap in zip(values, gaps[index], strict=True)]
            yield Row(index + 2, texts)

    grid = Grid(name, within_limits(rows(), name))
    if empty := int(frame.isna().all(axis=1).sum()):
        grid.notes.append(f"Rows with no values were skipped: {empty}.")
    return grid


def _without_pandas_marks(header: str, frame: Any) -> str:
    """pandas calls a blank header "Unnamed: 3", and the second of two alike "width [in].1"."""
    original = re.sub(r"\.\d+$", "", header)
    if original != header and original in list(frame.columns):
        return original
    return "" if header.startswith("Unnamed: ") else header


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, datetime.timedelta):
        return Number(f"{value.total_seconds()} s")
    if isinstance(value, numbers.Integral | float | np.floating):
        return Number(str(value).removesuffix(".0"))
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return tidy(str(value))


def workbook_grids(data: bytes, name: str) -> dict[str, Grid]:
    """A grid for each sheet that is not empty, by its title."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise too_large(name, f"{MAX_UNPACKED_BYTES // 10**6} MB when unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            if len(book.worksheets) > MAX_SHEETS:
                raise too_large(name, f"{MAX_SHEETS} sheets")
            grids = {sheet.title: _sheet_grid(sheet, name) for sheet in book.worksheets}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own kinds
        raise InputError(
            f"{name} is damaged or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from error
    return {title: grid for title, grid in grids.items() if grid.rows}


def _sheet_grid(sheet: Any, name: str) -> Grid:
    def rows() -> Iterator[Row]:
        stored = 0
        sheet.reset_dimensions()  # some programs state a size that leaves rows out
        for line, row in enumerate(sheet.iter_rows(), 1):
            if line > limits.MAX_LINES:
                raise too_large(name, f"{limits.MAX_LINES:,} lines")
            stored += len(row)
            if stored > 5 * limits.MAX_CELLS:
                raise too_large(name, f"{5 * limits.MAX_CELLS:,} cells, counting empty ones")
            yield make_row(line, [_sheet_text(cell) for cell in row])

    grid = Grid(name, within_limits(rows(), name))
    _apply_structure(sheet, grid)
    return grid


def _sheet_text(cell: Any) -> str:
    """The cell as the spreadsheet shows it, where that differs in meaning from what it stores."""
    value = cell.value
    if value is None or isinstance(value, str | bool):
        return _text(value)
    shown = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "").lower()
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        if value < datetime.timedelta(0):
            return _text(value)
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        clock = f"{int(minutes // 60)}:{int(minutes % 60):02}"
        if "s" not in shown and not seconds:
            return clock
        return f"{clock}:{seconds:06.3f}".removesuffix(".000")
    if "%" in shown and isinstance(value, int | float):
        return Number(f"{value * 100:.15g} %")
    return _text(value)


def _apply_structure(sheet: Any, grid: Grid) -> None:
    """Merged cells, hidden rows and formulas with no result, which openpyxl's stream leaves out."""
    from openpyxl.utils import range_boundaries

    rows = {row.line: row for row in grid.rows}
    hidden, merged = [], 0
    with sheet._get_source() as source:
        for _, element in ElementTree.iterparse(source):
            tag = element.tag.rpartition("}")[2]
            if tag == "c" and element.find("{*}f") is not None:
                if not element.findtext("{*}v") and element.get("t") not in ("str", "inlineStr"):
                    raise InputError(
                        f"{grid.name}, sheet '{sheet.title}', cell {element.get('r')}: the formula "
                        "has no saved result. Open the file in a spreadsheet and save it again."
                    )
            elif tag == "row":
                if element.get("hidden") in ("1", "true") and int(element.get("r", 0)) in rows:
                    hidden.append(element.get("r"))
                element.clear()
            elif tag == "mergeCell":
                left, top, _, bottom = range_boundaries(element.get("ref"))
                merged += bottom - top
                if merged > limits.MAX_CELLS:
                    raise too_large(grid.name, f"{limits.MAX_CELLS:,} merged cells")
                _fill_down(rows, left - 1, top, bottom)
    if hidden:
        grid.notes.append(f"Hidden rows were read too: {len(hidden)}, from line {hidden[0]}.")
    if merged:
        grid.notes.append("A cell that is merged over several rows was read in each of them.")


def _fill_down(rows: dict[int, Row], column: int, top: int, bottom: int) -> None:
    text = rows[top].cell(column) if top in rows else ""
    for line in range(top + 1, bottom + 1):
        if text and line in rows:
            cells = rows[line].cells
            cells.extend([""] * (column + 1 - len(cells)))
            cells[column] = text

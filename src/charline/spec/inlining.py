"""Copying the tables that inputs name into the model, so that it stands alone."""

from pathlib import Path
from typing import Any

import numpy as np

from charline.errors import InputError, located
from charline.members.base import Input, Member
from charline.spec.parsing import written
from charline.spec.tables import Table, read_table


def inline_tables(inputs: dict[str, Any], member: Member, folder: Path) -> None:
    """Replace `table = "FILE"` in curves and empirical distributions by the file's values."""
    curves = {curve.name: (curve.argument, curve.value) for curve in member.curves}
    quantities = {entry.name: entry for entry in member.inputs}
    for name, value in inputs.items():
        if not isinstance(value, dict) or "table" not in value:
            continue
        with located(name):
            if name in curves:
                table = _read(value, folder, curves[name])
                value |= {entry.name: _column(table, entry) for entry in curves[name]}
            elif name in quantities and value.get("dist") == "empirical":
                table = _read(value, folder, (quantities[name],))
                if np.any(table.censored < 0):
                    raise InputError(f"{table.name}: Only right-censored values can be used here.")
                cells = np.array(_column(table, quantities[name]))
                value["values"] = cells[table.censored == 0].tolist()
                value["censored"] = cells[table.censored > 0].tolist()


def _read(value: dict[str, Any], folder: Path, columns: tuple[Input, ...]) -> Table:
    if set(value) - {"dist", "table"}:
        raise InputError("Give either table or lists of values, not both.")
    table = read_table(folder / str(value.pop("table")).replace("\\", "/"), columns, {})
    value["source"] = " ".join(
        ("Synthetic:",) * table.synthetic + (Path(table.name).name, *table.notes)
    )
    return table


def _column(table: Table, quantity: Input) -> list[str]:
    if quantity.name not in table.values:
        raise InputError(f"{table.name} has no column '{quantity.name}'. Add it, with its unit.")
    values, unit = table.values[quantity.name], table.units[quantity.name]
    if np.isnan(values).any():
        line = table.lines[np.isnan(values)][0]
        raise InputError(
            f"{table.name}, line {line}: {quantity.name} is empty. Fill or delete the row."
        )
    return [written(value, unit, 15) for value in values]

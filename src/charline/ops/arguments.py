"""Checks keyword arguments against a member, and lays them out as the rows of its kernel."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from charline.errors import InputError, suggest
from charline.members.base import TIME_FACTOR, Curve, Member
from charline.ops.kernel_op import FrozenOptions
from charline.physics.kernel import Kernel


def read_options(member: Member, given: Mapping[str, Any]) -> FrozenOptions:
    options = member.default_options()
    known = [*(entry.name for entry in member.inputs), *options]
    for name in given:
        if name not in known:
            raise InputError(f"'{member.name}' has no input '{name}'. {suggest(name, known)}")
    for choice in member.choices:
        value = given.get(choice.name, options[choice.name])
        if not isinstance(value, str | int | np.integer) or value not in choice.values:
            allowed = ", ".join(map(repr, choice.values))
            raise InputError(f"{choice.name} cannot be {value!r}. Use one of: {allowed}.")
        options[choice.name] = next(allowed for allowed in choice.values if allowed == value)
    for curve in member.curves:
        if given.get(curve.name) is not None:
            options[curve.name] = _read_curve(curve, given[curve.name])
    return tuple(options.items())


def _read_curve(curve: Curve, value: Any) -> tuple[tuple[float, ...], ...]:
    remedy = InputError(
        f"{curve.name} must be two rows of finite numbers in SI units: at least two rising values "
        f"of {curve.argument.name}, and {curve.value.name} at each."
    )
    try:
        points = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise remedy from None
    if points.ndim != 2 or len(points) != 2 or points.shape[1] < 2:
        raise remedy
    if not np.isfinite(points).all() or (np.diff(points[0]) <= 0).any():
        raise remedy
    return tuple(map(tuple, points.tolist()))


def as_tensor(name: str, value: Any, unit: str) -> TensorVariable:
    remedy = InputError(f"{name} must be a plain number, array or tensor, in {unit or 'no unit'}.")
    # Converting a quantity would drop its unit without a word.
    if isinstance(value, str | dict) or value is None or hasattr(value, "magnitude"):
        raise remedy
    if isinstance(value, int | float):
        value = np.float64(value)
    try:
        return pt.as_tensor_variable(value).astype("float64")
    except (TypeError, ValueError, NotImplementedError):
        raise remedy from None


def read_inputs(
    member: Member, kernel: Kernel, given: Mapping[str, Any]
) -> tuple[list[TensorVariable], TensorVariable | None]:
    """The kernel's rows, and the time factor if it is given and left to the caller."""
    counts = Counter(kernel.inputs)
    parts = {}
    factor = None
    for entry in member.inputs:
        name = entry.name
        if name in counts:
            if name not in given and entry.default is None:
                raise InputError(f"'{member.name}' needs {name}: {entry.meaning}.")
            value = as_tensor(name, given.get(name, entry.default), entry.unit)
            parts[name] = iter(_split(name, value, counts[name]))
        elif name == TIME_FACTOR.name and name in given:
            value = as_tensor(name, given[name], entry.unit)
            factor = pt.switch((value > 0) & (value < np.inf), value, np.nan)
        elif name in given:
            raise InputError(
                f"With these options, the equations of '{member.name}' do not use {name}. "
                "Leave it out."
            )
    return [next(parts[name]) for name in kernel.inputs], factor


def _split(name: str, value: TensorVariable, count: int) -> list[TensorVariable]:
    """One tensor for each part of the member, from the last axis."""
    if count == 1 or value.ndim == 0:
        return [value] * count
    length = value.type.shape[-1]
    if length == 1:
        return [value[..., 0]] * count
    if length not in (None, count):
        raise InputError(
            f"{name} has one value for each of {count} parts, so its last axis must have length "
            f"{count} or 1, not {length}."
        )
    value = pt.specify_shape(value, (*[None] * (value.ndim - 1), count))
    return [value[..., part] for part in range(count)]


def stack_rows(rows: list[TensorVariable]) -> tuple[TensorVariable, TensorVariable]:
    """The rows broadcast together as (rows, samples), and one of them in the common shape."""
    try:
        broadcast = pt.broadcast_arrays(*rows)
    except ValueError:
        shapes = sorted({str(row.type.shape) for row in rows if row.ndim})
        raise InputError(f"Inputs of shapes {', '.join(shapes)} do not broadcast.") from None
    return pt.stack([row.ravel() for row in broadcast]), broadcast[0]

"""One module for each member. A module's `MEMBER` is found by the module's name."""

import importlib
import pkgutil

from charline.errors import InputError, suggest
from charline.members.base import Member


def member_names() -> list[str]:
    found = (module.name for module in pkgutil.iter_modules(__path__))
    return sorted(name for name in found if name != "base" and not name.startswith("_"))


def get_member(name: str) -> Member:
    if name not in member_names():
        raise InputError(f"There is no member '{name}'. {suggest(name, member_names())}")
    return importlib.import_module(f"{__name__}.{name}").MEMBER

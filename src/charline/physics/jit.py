"""One way to compile kernels, with a cache that cannot go stale."""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
import platformdirs
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]

_SOURCE_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (charline[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@functools.cache
def fingerprint(module: str) -> str:
    """A hash of a module's source and of all that it imports from this package.

    Numba checks only the file that defines a function, so it would miss a change in a callee.
    """
    path = _SOURCE_ROOT.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():
        return "unversioned"
    source = path.read_text(encoding="utf-8")
    imported = "".join(
        fingerprint(name)
        for origin, names in _IMPORT.findall(source)
        for name in _modules_behind(origin, re.findall(r"\w+", names))
    )
    return hashlib.sha256((source + imported).encode()).hexdigest()[:16]


def _modules_behind(origin: str, names: list[str]) -> list[str]:
    """Names imported from a package are its modules."""
    is_package = _SOURCE_ROOT.joinpath(*origin.split(".")).is_dir()
    return [f"{origin}.{name}" for name in names] if is_package else [origin]


@functools.cache
def cache_folder() -> Path:
    """Where compiled code is kept: outside the install, which may be read-only."""
    folder = Path(os.environ.get("CHARLINE_CACHE") or platformdirs.user_cache_dir("charline"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="charline-"))
    return folder


def _compile(function: Callable[..., Any], **options: Any) -> Any:
    # Numba reads its cache folder when a function is decorated, so the change stays local.
    config: Any = numba.config
    previous = config.CACHE_DIR
    config.CACHE_DIR = str(cache_folder() / "numba" / fingerprint(function.__module__))
    try:
        # Fused multiply-add is the only fast-math licence: the others swallow NaN and infinity.
        options |= {"cache": True, "nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
        return numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = previous


def jit[F: Callable[..., Any]](function: F) -> F:
    """Compile on first call. The result releases the GIL, so callers can use threads."""
    return _compile(function)


def inlined[F: Callable[..., Any]](function: F) -> F:
    """Like `jit`, for a scalar helper that must be inlined so that its loop can vectorise."""
    return _compile(function, forceinline=True)

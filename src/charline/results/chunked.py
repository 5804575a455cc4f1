"""A result as a Zarr folder, written chunk by chunk. It is no Zarr group until it is whole.

Format 2 is used because it specifies fixed-width text and consolidated metadata, as 3 does not.
"""

import json
import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from charline.errors import InputError
from charline.results.atomic import replacing

STUDY = "study"
"""A group without arrays that says which study this is, and holds its checkpoints."""
MOST_BYTES_LOADED = 2**28

_INDEX = ".zmetadata"
_CODEC = {"id": "zstd", "level": 1, "checksum": True}
_CHUNK_NAME = re.compile(r"\d+(\.\d+)*")


def import_zarr() -> Any:
    try:
        import zarr
    except ImportError:
        raise InputError(
            'A store needs Zarr, which is not installed. In a clone, run: pip install ".[dask]"'
        ) from None
    return zarr


def is_store(path: Path) -> bool:
    return os.path.isfile(path / STUDY / ".zattrs")


def is_finished(path: Path) -> bool:
    return (path / _INDEX).is_file()


def write_json(path: Path, content: Any) -> None:
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(content), encoding="ascii")


def create_array(
    path: Path, like: xr.Variable, sizes: Mapping[Any, int], leading: tuple[str, ...] = ()
) -> Any:
    """An array with a chunk for each piece like this one. Chunks that are there already stay."""
    for name in (".zarray", ".zattrs"):
        (path / name).unlink(missing_ok=True)
    dims = (*leading, *like.dims)
    attrs = {name: np.asarray(value).tolist() for name, value in like.attrs.items()}
    return import_zarr().create_array(
        path,
        shape=tuple(sizes[dim] for dim in dims),
        chunks=tuple(max(like.sizes.get(dim, 1), 1) for dim in dims),
        dtype=like.dtype,
        fill_value=np.nan if like.dtype.kind == "f" else None,
        compressors=_CODEC,
        attributes=attrs | {"_ARRAY_DIMENSIONS": list(dims)},
        zarr_format=2,
        config={"write_empty_chunks": True},
    )


def seal(path: Path, attrs: Mapping[str, Any]) -> None:
    """Make the arrays under `path` one group."""
    for folder in path.iterdir():
        if (folder / ".zarray").is_file():
            _check_array(path, folder.name, json.loads((folder / ".zarray").read_bytes()))
    write_json(path / STUDY / ".zgroup", {"zarr_format": 2})
    write_json(path / ".zattrs", attrs)
    write_json(path / ".zgroup", {"zarr_format": 2})
    import_zarr().consolidate_metadata(path, zarr_format=2)


def open_store(path: Path) -> xr.Dataset:
    """A small result is read into memory. A large one is read as its parts are used."""
    import_zarr()
    if not is_finished(path):
        raise InputError(
            f"{path} is an unfinished study. Run the same analysis again to finish it."
        )
    try:
        for key, entry in json.loads((path / _INDEX).read_bytes())["metadata"].items():
            if key.endswith(".zarray"):
                _check_array(path, key.removesuffix("/.zarray"), entry)
        result = xr.open_zarr(
            path.absolute(), chunks=None, consolidated=True, zarr_format=2,
            decode_times=False, decode_timedelta=False,
        )  # fmt: skip
        return result.load() if result.nbytes <= MOST_BYTES_LOADED else result
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Zarr and its codecs report damage in many ways
        raise damaged(path) from error


def damaged(path: Path) -> InputError:
    return InputError(
        f"{path} is cut short or damaged. Copy it again, or delete it and repeat the run."
    )


def _check_array(path: Path, name: str, entry: Mapping[str, Any]) -> None:
    """Zarr would read a missing chunk as fill values, and some of its codecs run code."""
    is_plain = entry["compressor"]["id"] == _CODEC["id"] and not entry.get("filters")
    counts = (
        -(-size // chunk) for size, chunk in zip(entry["shape"], entry["chunks"], strict=True)
    )
    found = sum(bool(_CHUNK_NAME.fullmatch(file)) for file in os.listdir(path / name))
    if not is_plain or found != math.prod(counts):
        raise damaged(path)

"""The model files and tables that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def model_files() -> dict[str, Path]:
    # A wheel holds the two folders inside the package, and a checkout at its root.
    root = _PACKAGE / "bundled" if (_PACKAGE / "bundled/models").is_dir() else _PACKAGE.parents[1]
    return dict(sorted((path.stem, path) for path in (root / "models").glob("*.toml")))

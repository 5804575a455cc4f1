from pathlib import Path
from typing import Annotated

import typer

import charline


def new(
    name: Annotated[str, typer.Argument(help="A bundled model.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the copy goes.")],
) -> None:
    """Write an editable copy of a bundled model and its tables."""
    print(charline.new(name, folder))

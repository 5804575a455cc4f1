from pathlib import Path
from typing import Annotated

import typer

import charline
from charline.cli import options


def simulate(
    model: options.ModelName,
    table: Annotated[
        Path | None, typer.Argument(help="The conditions of the tests. Default: the model's.")
    ] = None,
    posterior: options.Posterior = None,
    path: options.Output = None,
    changes: options.Changes = None,
    count: Annotated[int, typer.Option(help="Tests for each row.")] = 1,
    mode: Annotated[str, typer.Option(help="The mode whose failure time is recorded.")] = "system",
    stop: Annotated[str | None, typer.Option(help="The time at which tests are stopped.")] = None,
    censor_by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="A second piece with this input changed ends a test if it fails first.",
        ),
    ] = None,
    seed: options.Seed = 1,
) -> None:
    """Write a table of synthetic tests."""
    options.check_output(path, model, table, posterior)
    opened, fit = options.open_model(model, changes, posterior)
    result = charline.simulate(
        opened,
        table,
        posterior=fit,
        count=count,
        mode=mode,
        stop=stop,
        censor_by=options.read_changes(censor_by, "--censor-by"),
        output=path,
        seed=seed,
    )
    print(result.summary() + "\n" if path else result.to_csv(), end="")

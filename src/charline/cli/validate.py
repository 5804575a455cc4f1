from typing import Annotated

import typer

import charline
from charline.cli import options, output
from charline.errors import InputError

_COLUMNS = (
    "member", "source", "unit", "paper", "product", "difference", "tolerance", "outcome", "reason",
)  # fmt: skip


def validate(
    member: Annotated[str | None, typer.Argument(help="Default: every member.")] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the manual's page.")] = False,
    json: options.Json = False,
    csv: options.Csv = False,
) -> None:
    """Recompute the papers' published figures."""
    from charline.views import validation

    if markdown + json + csv > 1:
        raise InputError("--markdown, --json and --csv exclude each other. Give one.")
    result = charline.validate(member)
    if json:
        output.print_json(result)
    elif csv:
        output.print_csv(result[list(_COLUMNS)].to_dataframe().reset_index().to_dict("records"))
    elif markdown:
        print(validation.markdown(result))
    else:
        for name, (rows, reasons) in validation.rows_by_member(result).items():
            print(name)
            output.print_table(rows)
            print(*(f"({k}) {reason}\n" for k, reason in enumerate(reasons, 1)), sep="")
        print(validation.tally(result))
    output.finish(result)

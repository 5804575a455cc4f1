import charline
from charline.cli import options, output


def models(json: options.Json = False, csv: options.Csv = False) -> None:
    """List the bundled models."""
    output.check_format(json, csv)
    result = charline.models()
    output.show(result, output.rows_of(result, ("member", "tables", "title")), json, csv)

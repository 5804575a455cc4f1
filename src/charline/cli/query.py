import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import charline
from charline.cli import options, output

if TYPE_CHECKING:
    import xarray as xr

# Each figure's status, and the sign that it is printed with where that makes it a bound.
_TIME_SIGNS = {"before_range": "<", "after_range": ">"}
_PF_SIGNS = {"no_failure": "<", "no_survival": ">"}
_BETA_SIGNS = {"no_failure": ">", "no_survival": "<"}
_MARKED = {
    "time": ("status", _TIME_SIGNS),
    "time_band": ("time_band_status", _TIME_SIGNS),
    "pf": ("status", _PF_SIGNS),
    "pf_band": ("pf_band_status", _PF_SIGNS),
    "beta": ("status", _BETA_SIGNS),
    "beta_band": ("beta_band_status", _BETA_SIGNS),
    "probability": ("status", {}),
}


def query(
    result: Annotated[
        Path, typer.Argument(metavar="FILE", help="A saved posterior, or a result of reliability.")
    ],
    expression: Annotated[
        str | None, typer.Argument(metavar="[EXPRESSION]", help="In quotes. Default: a summary.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(help="Of a parameter or a time in the answer.")
    ] = None,
    mode: Annotated[str | None, typer.Option(help="The failure mode. Default: system.")] = None,
    quantiles: options.Quantiles = None,
    json: options.Json = False,
    csv: options.Csv = False,
) -> None:
    """Answer a question from a saved result.

    \b
    charline query fit.nc gamma --unit mm/min
    charline query fit.nc "gamma > 0.2 in/min and char_rate_cov < 0.1"
    charline query bands.nc "pf at 10 min"
    charline query bands.nc "time at beta = 2"
    charline query bands.nc "beta >= 2 at 8 min"
    """
    output.check_format(json, csv)
    answer = charline.query(
        result, expression, unit=unit, mode=mode, quantiles=options.read_list(quantiles)
    )
    rows = output.rows_of(answer, [str(name) for name in answer.data_vars])
    output.show(answer, _readable_rows(answer), json, csv, rows)


def _readable_rows(answer: "xr.Dataset") -> list[dict[str, Any]]:
    import numpy as np

    def marked(value: float, status: str, signs: dict[str, str]) -> str:
        sign = "" if status == "ok" or math.isnan(value) else signs.get(status, "~")
        return sign + output.cell(float(value))

    shown = answer.copy()
    for name, (status, signs) in _MARKED.items():
        if name in answer.data_vars:
            texts = np.vectorize(marked, excluded={2})(
                answer[name].values, answer[status].values, signs
            )
            shown[name] = answer[name].copy(data=texts)
    hidden = ["_band_status"]
    if "probability" in answer and (answer["status"] == "ok").all():
        hidden += ["_lower", "_upper"]
    return output.rows_of(
        shown, [str(n) for n in answer.data_vars if not str(n).endswith(tuple(hidden))]
    )

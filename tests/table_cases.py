"""The columns and the small clean tables that the tests of the table reader share."""

import math

from charline.members.base import Input
from charline.spec.tables import Table, parse_table, read_table

QUANTITIES = (
    Input("failure_time", "s", ""),
    Input("width", "m", ""),
    Input("depth", "m", "", may_equal_lower=True),
    Input("dead_load", "Pa", "", may_equal_lower=True),
    Input("live_load", "Pa", "", may_equal_lower=True),
    Input("strength", "Pa", ""),
    Input("char_rate", "m/s", ""),
    Input("density", "kg/m^3", ""),
    Input("share", "", "", upper=1.0),
    Input("temperature", "K", "", is_temperature=True),
    Input("rise", "K", "", lower=-math.inf),
)
LOG_QUANTITIES = (*QUANTITIES, Input("time", "s", "", may_equal_lower=True))
WORDS = {"mode": ("first_joist", "third_joist"), "exposed_faces": (3, 4)}

PSI = 0.45359237 * 9.80665 / 0.0254**2


def parse(text: str, quantities=QUANTITIES) -> Table:
    return parse_table(text, quantities, WORDS, name="t.csv")


def read(source, quantities=QUANTITIES) -> Table:
    return read_table(source, quantities, WORDS)

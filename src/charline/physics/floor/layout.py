"""The rows of inputs that both models of a floor have in common."""

JOISTS = 12
MODES = ("first_joist", "second_joist", "third_joist")

INPUTS = (
    "width", "depth", "span", "spacing", "dead_load", "live_load", "gamma",
    *("strength",) * JOISTS, *("char_rate",) * JOISTS,
)  # fmt: skip
WIDTH, DEPTH, SPAN, SPACING, DEAD_LOAD, LIVE_LOAD, GAMMA, STRENGTHS = range(8)
CHAR_RATES = STRENGTHS + JOISTS
END = len(INPUTS)

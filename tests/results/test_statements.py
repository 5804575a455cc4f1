import contextlib
import random

import pytest

from charline import InputError
from charline.results.statements import AtTime, Comparison, Compound, Parameter, TimeAt, parse

GAMMA = Comparison(Parameter("gamma"), True, "0.2 in/min")
MET = Comparison(AtTime("beta", "8 min"), True, "2")
SPELLINGS = {
    Parameter("gamma"): ["gamma", " γ ", "mean(gamma)", "quantiles of gamma"],
    GAMMA: [
        "gamma > 0.2 in/min",
        "P(gamma>0.2 in/min)",
        "0.2 in/min <= gamma",
        "probability that gamma ≥ 0.2 in/min?",
    ],
    AtTime("pf", "10 min"): [
        "pf at 10 min",
        "Pf(10 min)",
        "pf @ 10 min",
        "pf(t = 10 min)",
        "pf at t=10 min",
    ],
    TimeAt("beta", "2"): [
        "time at beta = 2",
        "t(β=2)",
        "time when beta reaches 2",
        "time to beta 2",
        "when beta == 2",
    ],
    MET: [
        "beta >= 2 at 8 min",
        "P(beta(8 min) > 2)",
        "beta at 8 min >= 2",
        "2 < beta at 8 min",
        "Pr(β ≥ 2 at 8 min)",
    ],
    Comparison(TimeAt("pf", "1%"), True, "8 min"): [
        "time at pf = 1% > 8 min",
        "P(time(pf=1%) >= 8 min)",
    ],
}


@pytest.mark.parametrize(("meaning", "texts"), SPELLINGS.items())
def test_spellings(meaning, texts):
    assert [parse(text) for text in texts] == [meaning] * len(texts)


def test_and_binds_tighter_than_or_and_units_keep_their_brackets():
    a, b = (Comparison(Parameter(name), False, "1 W/(m K)") for name in "ab")
    assert parse("a < 1 W/(m K) or b < 1 W/(m K) and not (gamma > 0.2 in/min)") == Compound(
        "or", (a, Compound("and", (b, Compound("not", (GAMMA,)))))
    )


@pytest.mark.parametrize(
    "text",
    ["", "()", "(a > 1", "a >", "1 < 2", "a = 1", "pf", "beta > 2", "a > 1 and", "P(a > 1 | b > 1)",
     "P(a)", "__import__('os')", "(" * 100 + "a" + ")" * 100, "a > 1 or " * 100, "1 < a < 2 < 3"],
)  # fmt: skip
def test_nonsense_is_refused(text):
    with pytest.raises(InputError):
        parse(text)


def test_any_text_is_read_or_refused():
    words = [
        *"()<>= ",
        "pf",
        "beta",
        " at ",
        "time",
        " and ",
        " or ",
        "not ",
        "2",
        " min",
        "P",
        "a",
    ]
    rng, read = random.Random(1), 0
    for _ in range(5000):
        with contextlib.suppress(InputError):
            read += parse("".join(rng.choices(words, k=rng.randint(1, 12)))) is not None
    assert read > 50
    assert parse("not " * 120 + "a > 1").word == "not"

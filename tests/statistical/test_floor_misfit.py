"""Which assumption on load sharing fits Table 1 of Schaffer, White and Woeste (1988)."""

import pytest

import charline

pytestmark = pytest.mark.slow


def test_check_flags_independent_joists():
    model = charline.load_model("floor").replace(load_sharing="independent")
    result = charline.check(charline.calibrate(model))
    assert result["outcome"].sel(check="sampler") == "passed"
    assert result["outcome"].sel(check="posterior_predictive") == "failed"
    assert not result.attrs["trusted"]
    assert "first_joist: The values lie above" in result.attrs["problems"]

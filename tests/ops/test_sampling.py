import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from charline.physics.joist import KERNEL
from charline.validation.joist import HIGH, LOW, joist_rows

PAGE = Path(__file__).parents[2] / "docs/ops.md"


def posterior_mean_by_quadrature():
    minutes = np.array([18.5, 17.4, 18.5, 18.8, 18.9, 7.6, 7.7, 6.3, 6.8])
    gamma, scatter = np.linspace(0.1, 0.3, 201), np.linspace(0.2, 6, 300)[:, None]
    loads = np.repeat([LOW, HIGH], [5, 4])
    predicted = np.vstack([KERNEL.times(joist_rows(loads, 5280, 0.025, g)) / 60 for g in gamma])
    squares = np.sum((predicted - minutes) ** 2, axis=1)
    log_prior = -0.5 * (np.log(gamma / 0.17) / 0.4) ** 2 - np.log(gamma) - 0.5 * (scatter / 2) ** 2
    density = np.exp(log_prior - 9 * np.log(scatter) - 0.5 * squares / scatter**2)
    return np.average(gamma, weights=density.sum(axis=0))


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["nutpie", "pymc"])
def test_the_documented_example_finds_the_exact_posterior(sampler, tmp_path):
    example = re.search(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]
    assert '"nutpie"' in example
    script = tmp_path / "example.py"
    script.write_text(example.replace('"nutpie"', f'"{sampler}"'), encoding="utf-8")
    command = [sys.executable, "-W", "error:Numba will use object mode", script]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    gamma = float(re.search(r"gamma = ([\d.]+)", output)[1])
    assert gamma == pytest.approx(posterior_mean_by_quadrature(), abs=0.002)

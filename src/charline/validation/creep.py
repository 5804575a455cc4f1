"""Nielsen (1991) recomputed. The paper has no tables, so most figures are separate checks."""

import math

import numpy as np

from charline.physics.creep.kernel import KERNEL
from charline.validation.figure import Figure

# t/τ against the load level, from Eqs. 3 to 9 by SciPy quadrature with FL = 0.2 and b = 0.25.
CHECKS = {0.9: 0.0129781, 0.8: 1.03527, 0.7: 23.0110, 0.6: 343.287, 0.5: 4814.09}


def _life(load_level: float) -> float:
    return float(KERNEL.times(np.array([[1.0, load_level, 0.2, 1.0, 0.25, 1.0]]).T)[0, 0])


def figures() -> list[Figure]:
    decades = math.log10(_life(0.6) / _life(0.9))
    return [
        Figure(
            'Lifetime from load level 0.9 to 0.6, "about 4 decades"', 4, decades, "decades", 0.5
        ),
        *(
            Figure(f"Check: t/τ at load level {level}", life, _life(level), "", 1e-5 * life)
            for level, life in CHECKS.items()
        ),
    ]

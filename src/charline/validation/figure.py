"""One published figure beside the product's."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    paper: float
    product: float
    unit: str
    tolerance: float
    known: str = ""
    """Why the two are known to disagree, if they are."""

    @property
    def agrees(self) -> bool:
        return abs(self.product - self.paper) <= self.tolerance

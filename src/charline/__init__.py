"""How likely a timber member is to have failed by a given time, and how sure we are of that."""

import importlib
from typing import Any

from charline.errors import InputError

# Each name is imported on first use, so that a query does not wait for Numba or PyMC.
_MODULES = {
    "Model": "spec.model",
    "calibrate": "analyses.calibrate",
    "check": "analyses.check",
    "compare": "analyses.compare",
    "design": "analyses.design",
    "failure_probability": "analyses.failure_probability",
    "history": "analyses.history",
    "load": "results.storage",
    "load_model": "analyses.sources",
    "models": "analyses.catalogue",
    "new": "analyses.catalogue",
    "predict": "analyses.predict",
    "query": "analyses.query",
    "rank_lifetimes": "analyses.ranking",
    "recalibrate": "analyses.recalibrate",
    "reliability": "analyses.reliability",
    "report": "analyses.report",
    "run": "analyses.run",
    "samples_needed": "estimators.system",
    "save": "results.storage",
    "sensitivity": "analyses.sensitivity",
    "simulate": "analyses.simulate",
    "validate": "analyses.validate",
}

__all__ = ["InputError", *_MODULES]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("charline")
    if name in ("ops", "plots"):
        return importlib.import_module(f"charline.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module 'charline' has no attribute '{name}'")
    return getattr(importlib.import_module(f"charline.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)

"""Elapsed time and peak memory of commands, with empty compile caches and then with full ones."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUN = ("run", "joist", "-o", "out")
OTHERS = (("--help",), ("query", "out/reliability.nc", "pf at 10 min"))


def measured(arguments, folder, environment):
    """Seconds and megabytes."""
    with tempfile.TemporaryFile("w+") as messages:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "charline", *arguments],
            cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=messages,
        )  # fmt: skip
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            messages.seek(0)
            raise RuntimeError(f"charline {arguments[0]} failed: {messages.read()}")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def with_empty_caches(environment, folder):
    return environment | {
        "CHARLINE_CACHE": str(folder / "charline"),
        "NUMBA_CACHE_DIR": str(folder / "numba"),
        "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
    }


def run(quick=False):
    """The quick form keeps the present caches, so its first run need not compile."""
    usual = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        for k, arguments in enumerate((RUN, *OTHERS)):
            environment = usual if quick else with_empty_caches(usual, Path(folder, f"cache{k}"))
            first, *later = (
                measured(arguments, folder, environment) for _ in range(2 if quick else 4)
            )
            figures[arguments[0]] = first, min(later)
    sentences = (
        f"`{name}` takes {first[0]:.2f} s and {first[1]:.0f} MB at first, and "
        f"{later[0]:.2f} s and {later[1]:.0f} MB later."
        for name, (first, later) in figures.items()
    )
    return {
        "work": "`charline run joist` with its compiled code cached, all cores",
        "peer": "Its first run, with " + ("the present caches" if quick else "empty caches"),
        "peer_seconds": figures["run"][0][0],
        "product_seconds": figures["run"][1][0],
        "target": None,
        "note": f"Elapsed time. The aim for a later run is 10 s. {' '.join(sentences)}",
    }

import os
from types import SimpleNamespace

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import charline
from charline.cli import main


@pytest.fixture(scope="session")
def joist_fit():
    return charline.calibrate("joist")


@pytest.fixture(scope="session")
def joist_bands(joist_fit):
    return charline.reliability(joist_fit)


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        stdout, stderr = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, stdout=stdout, stderr=stderr)

    return run

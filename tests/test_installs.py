"""The package as users get it: built, installed elsewhere, and run outside the checkout."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

import charline

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
UV = os.environ.get("UV") or shutil.which("uv")


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def install(source, folder):
    call(UV, "venv", "--python", "3.12", folder)
    call(UV, "pip", "install", "--python", folder, source)
    return folder / "bin" / "charline"


def files_of(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def test_wheel_runs_twice_at_once_from_a_read_only_install_with_one_empty_cache(tmp_path):
    home = tmp_path / "prüf stand é"
    call(UV, "build", "--wheel", "--out-dir", home, ROOT)
    command = install(next(home.glob("*.whl")), home / "env")
    package = next((home / "env").glob("lib/*/site-packages/charline"))
    call("chmod", "-R", "a-w", package)
    before = files_of(package)
    environment = os.environ | {
        "CHARLINE_CACHE": str(home / "cache"),
        "PYTHONDONTWRITEBYTECODE": "1",
    }
    runs = [
        subprocess.Popen([command, "run", "joist", "-o", name], cwd=home, env=environment)
        for name in "ab"
    ]
    statuses = [run.wait() for run in runs]
    call("chmod", "-R", "u+w", package)
    assert statuses == [0, 0]
    # Permissions do not bind root, so check that nothing was written.
    assert files_of(package) == before
    first, second = (charline.load(home / name / "reliability.nc") for name in "ab")
    assert first.identical(second)
    assert (home / "a" / "report.html").stat().st_size > 10_000


def test_install_from_a_git_url_runs(tmp_path):
    command = install(f"git+{ROOT.as_uri()}", tmp_path / "env")
    assert "gamma" in call(command, "run", "joist", "-o", "out", cwd=tmp_path).stdout
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "posterior.nc",
        "reliability.nc",
        "report.html",
    }

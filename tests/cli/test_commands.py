import csv
import io
import json
import subprocess
import sys

import pytest

import charline

FEW = ("--draws", 40, "--samples", 256)


def test_help_imports_nothing_heavy():
    code = (
        "import sys\nfrom charline.cli import main\n"
        "try:\n    main(['--help'])\n"
        "finally:\n    assert not {'pymc', 'numba', 'xarray'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "reliability" in done.stdout


def test_predict_prints_the_same_figure_in_each_form(cli):
    expected = charline.predict(charline.load_model("joist").replace(gamma="0.2 in/min"))[
        "failure_time"
    ].values[0]
    command = ("predict", "joist", "--set", "gamma=0.2 in/min")
    assert json.loads(cli(*command, "--json").stdout)["failure_time"]["system"] == expected
    assert (
        float(
            next(csv.DictReader(io.StringIO(cli(*command, "--csv").stdout)))["failure_time [min]"]
        )
        == expected
    )
    assert f"{expected:.4g}" in cli(*command).stdout


def test_reliability_prints_a_bound_as_a_bound(cli, tmp_path):
    done = cli("reliability", "joist", "--times", "0:12:12", *FEW, "-o", tmp_path / "bands.nc")
    assert done.status == 0
    assert "<0.0116" in done.stdout
    assert "priors alone" in done.stderr
    assert charline.load(tmp_path / "bands.nc")["time"].values.tolist() == [0, 12]


def test_a_title_cannot_steer_the_terminal(cli):
    done = cli("predict", "joist", "--set", r'title="a\u001b[31m[bold]b"')
    assert "\x1b" not in done.stdout
    assert "[bold]b" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["predict", "joost"], "'joist'"),
        (["predict", "nowhere/a.toml"], "does not exist"),
        (["predict", "joist", "--set", "width"], "NAME=VALUE"),
        (["predict", "joist", "--set", "width=3"], "no unit"),
        (["predict", "joist", "--set", "width={dist"], "TOML"),
        (["predict", "joist", "--json", "--csv"], "Give one"),
        (["reliability", "joist", "--times", "1:2"], "FROM:TO:STEP"),
        (["calibrate", "joist", "missing.csv"], "missing.csv"),
        (["calibrate", "joist", "-o", "."], "folder"),
        (["calibrate", "creep"], "no table"),
        (["new", "joost", "here"], "'joist'"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    done = cli(*arguments)
    assert (done.status, done.stdout) == (2, "")
    assert words in done.stderr.splitlines()[-1]
    assert not list(tmp_path.iterdir())


def test_an_output_never_replaces_an_input(cli, tmp_path):
    path = charline.new("joist", tmp_path)
    before = path.read_text()
    assert cli("calibrate", path, "-o", path).status == 2
    assert cli("calibrate", path, "-o", tmp_path / "strengths.csv").status == 2
    assert path.read_text() == before

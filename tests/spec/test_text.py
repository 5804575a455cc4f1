import os

import pytest

from charline.errors import InputError
from charline.spec import text

SAMPLE = "title = 'Süd, 20 °C'\nx = 1\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, line_end):
    data = SAMPLE.replace("\n", line_end).encode(encoding)
    assert text.decode(data, "t") == (SAMPLE, encoding == "cp1252")


def test_a_stray_byte_does_not_garble_the_rest():
    assert text.decode("°C ".encode() + b"\x96", "t") == ("°C –", True)


@pytest.mark.parametrize(
    ("data", "message"),
    [(SAMPLE.encode("utf-16")[:-1], "cut short"), (b"\x89PNG\r\n\x1a\n\0\1", "not a text file")],
)
def test_content_that_is_not_text(data, message):
    with pytest.raises(InputError, match=message):
        text.decode(data, "t")


def test_paths_that_cannot_be_read(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 10)
    (tmp_path / "large").write_text(SAMPLE)
    for name, message in [("gone", "does not exist"), (".", "is a folder"), ("large", "limit")]:
        with pytest.raises(InputError, match=message):
            text.read_text(tmp_path / name)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting_for_it(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not an ordinary file"):
        text.read_text(tmp_path / "pipe")

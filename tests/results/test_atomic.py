import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from charline.errors import InputError
from charline.results.atomic import check_writable, replacing

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files and signals")


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "résultat final.txt"
    path.write_text("earlier")
    return path


def assert_untouched(path):
    assert path.read_text() == "earlier"
    assert list(path.parent.iterdir()) == [path]


def write(path, error=None):
    with replacing(path) as temporary:
        temporary.write_text("new")
        if error:
            raise error


def write_in_a_process(path, statement):
    code = (
        "import os, resource, signal, sys\nfrom charline.results.atomic import replacing\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"with replacing(sys.argv[1]) as new:\n    new.write_text('half'); {statement}"
    )
    return subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)


def test_the_file_changes_only_when_the_block_ends(earlier):
    with replacing(earlier) as temporary:
        temporary.write_text("new")
        assert earlier.read_text() == "earlier"
    assert earlier.read_text() == "new"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_a_failed_write_leaves_the_earlier_file_and_no_new_folder(earlier):
    for path in (earlier, earlier.parent / "a" / "b" / "new.txt"):
        with pytest.raises(RuntimeError):
            write(path, RuntimeError())
        assert_untouched(earlier)


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_disk_that_fills_at_the_last_step(earlier, monkeypatch, step):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, step, full)
    with pytest.raises(InputError, match=r"No space left.*Free some space"):
        write(earlier)
    assert_untouched(earlier)


@posix_only
def test_a_write_that_the_system_cuts_short(earlier):
    limit = "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); new.write_bytes(bytes(9999))"
    assert "Free some space" in write_in_a_process(earlier, limit).stderr
    assert_untouched(earlier)


@posix_only
def test_ctrl_c(earlier):
    result = write_in_a_process(earlier, "signal.raise_signal(signal.SIGINT)")
    assert "KeyboardInterrupt" in result.stderr
    assert_untouched(earlier)


def test_a_process_that_dies_leaves_the_earlier_file_whole(earlier):
    assert write_in_a_process(earlier, "os._exit(9)").returncode == 9
    assert earlier.read_text() == "earlier"


@posix_only
def test_links_and_permissions_survive(earlier):
    earlier.chmod(0o640)
    link = earlier.with_name("link")
    link.symlink_to(earlier)
    write(link)
    assert link.is_symlink()
    assert (earlier.read_text(), earlier.stat().st_mode & 0o777) == ("new", 0o640)


def test_checking_leaves_nothing_behind(earlier):
    check_writable(earlier)
    check_writable(earlier.parent / "a" / "b.nc")
    assert_untouched(earlier)


@pytest.mark.parametrize("name", ["", "new/", "résultat final.txt/x.nc", "x" * 300, "a\0b"])
def test_an_impossible_path_is_found_beforehand(earlier, name):
    with pytest.raises(InputError, match=r"Cannot write|not a valid path"):
        check_writable(f"{earlier.parent}/{name}")
    assert_untouched(earlier)


def test_missing_permission_is_found_beforehand(earlier, monkeypatch):
    # The refusals are simulated, because permissions do not bind a test that runs as root.
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "touch", refuse)
    with pytest.raises(InputError, match=r"Permission denied.*permissions"):
        check_writable(earlier.with_name("new.nc"))
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(InputError, match="read-only"):
        check_writable(earlier)

"""No row is dropped in silence, and a table past a limit is refused."""

import subprocess
import sys
import tracemalloc

import pytest
from table_cases import parse, read

from charline.errors import InputError
from charline.spec.tables import grid

HEAD = "id,width [m],depth [m]\n"
ROWS = "a,1,2\nb,3,4\nc,5,6\n"


def test_each_skipped_line_is_noted_and_rows_keep_their_lines():
    table = parse(
        f"# Lab A\nSizes\n\n{HEAD}Series 1\na,1,2\n# b,3,4\n\nc,5,6\nMean,3,4\nAll are dry.\n"
    )
    assert table.lines.tolist() == [6, 9]
    assert table.comments == ("Lab A",)
    assert sorted(int(note.split()[1]) for note in table.notes) == [2, 5, 7, 10, 11]


def test_many_skipped_lines_are_counted():
    table = parse(HEAD + ROWS + "a closing remark\n" * 50)
    assert table.notes[-1].startswith("30 more lines")


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (HEAD + "#1,1,2\n#2,3,4\n", ("#1", "#2")),
        (HEAD + "a,1,2\nb,n/a,n/a\n", ("a", "b")),
        (HEAD + "min,1,2\nmax,3,4\n", ("min", "max")),
        (HEAD + ROWS + "N,7,8\n", ("a", "b", "c", "N")),
        (HEAD + ROWS + "Max,5,6\n", ("a", "b", "c")),
        (HEAD + "a,1,2\nNote: wet,3,4\n", ("a", "Note: wet")),
        (HEAD + "'average,1,2\nb,3,4\n", ("average", "b")),
        (HEAD + '"two\nlines, here",1,2\n2" nail,3,4\n', ("two lines, here", '2" nail')),
        ("id,width [m],moisture [%]\n-,-,%\na,1,9\n", ("a",)),
        ("id,strength [Pa]\na,1\nTested at the FPL, 1988\n", ("a",)),
        ("id,strength [Pa],x\na,1,y\nNorth bay joist,1988\n", ("a", "North bay joist")),
        ("id, strength [Pa]\na, 1\nNorth bay joist, 1988\n", ("a", "North bay joist")),
        ("#,id,width [m]\n1,a,2\n", ("a",)),
        ("# id, width [m], depth [m]\nid,x,width [m]\na,1,2\n", ("a",)),
        ("id,strength [Pa]\na,1\nSource: Schaffer, 1988\n", ("a",)),
        ("width [m],id,x\n1,depth,strength\n", ("depth",)),
    ],
)
def test_which_lines_are_rows(text, ids):
    assert parse(text).labels["id"] == ids


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("# only a comment\n", "is empty"),
        (HEAD, "a header but no rows"),
        (HEAD + "a,n/a,--\n", "has no values"),
        ("1,2\n3,4\n", "no header that names a known column"),
        ("mode,x\nfirst_joist,1\n", "no column is a known quantity"),
        (HEAD + "a,1,5,2\n", "line 2: the row has more cells"),
        ("id,width [m],\na,1,5\n", "line 2: the row has more cells"),
        (HEAD + "a,1,2\nb,3", "line 3: the row has 2 of the header's 3 cells"),
        (HEAD + 'a,1,2\n"b,3,4\nc,5,6\n', "line 3: a quotation mark"),
        (HEAD + 'a,1,2\n",3,4\n",5,6\n', "line 3: a quotation mark"),
        (HEAD + "a,1,2\naverage,1,2\nb,3,4\n", "line 3: 'average' seems to sum up"),
        (HEAD + "a,1,2\n\nid,width [mm],depth [mm]\nb,3,4\n", "line 4.*not a number"),
        (HEAD + "a,1,2\n,mm,\nb,3,4\n", "line 3.*not a number"),
        ("z,7,8\n" + HEAD + ROWS, "line 1: there are numbers above the header"),
        ("width [m]\n1\nbroken\n2\n", "line 3.*not a number"),
    ],
)
def test_a_broken_table_is_refused(text, message):
    with pytest.raises(InputError, match=f"^t.csv.*{message}"):
        parse(text)


def test_a_row_without_its_last_label_is_noted():
    assert "Line 2 is short" in parse("width [m],remark\n1\n2,wet").notes[0]


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (lambda: "width [m]\n" + "1\n" * (grid.MAX_ROWS + 500), "200,000 rows"),
        (lambda: "width [m]" + "\n" * (grid.MAX_LINES + 1), "1,048,576 lines"),
        (lambda: "width [m]" + ",x" * grid.MAX_COLUMNS + "\n1", "500 columns"),
        (lambda: "width [m],x\n1," + "x" * 20_000, "10,000 characters"),
        (lambda: 'width [m],x\n1,"' + "x" * 200_000 + '"', "10,000 characters"),
        (lambda: "x" * 20_000_001, "20 MB"),
    ],
)
def test_limits(text, limit):
    with pytest.raises(InputError, match=f"over the limit of {limit}"):
        parse(text())


def test_limit_on_cells(monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="10 cells"):
        parse(HEAD + ROWS)


def test_memory_grows_in_step_with_the_rows():
    def peak(rows):
        text = HEAD + "a,1.5,2.5\n" * rows
        tracemalloc.start()
        try:
            assert len(parse(text)) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(5000) < 12 * peak(500)


def test_other_sources_are_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read from a dict"):
        read({"width": [1]})
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(InputError, match="old xls workbook"):
        read(tmp_path / "old.xls")


def test_importing_and_reading_units_loads_no_slow_library():
    code = (
        "import sys, charline.spec.tables, charline.spec.units as u; u.parse_unit('psf', 'Pa');"
        "print(sorted({'pandas', 'openpyxl', 'pint', 'numba'} & set(sys.modules)))"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout.strip() == "[]", result.stderr

"""A table of each kind gives the same numbers in every form that it is saved in."""

import codecs
import re

import numpy as np
import pytest
from table_cases import LOG_QUANTITIES, PSI, read

TABLES = {
    "failure times": (
        "floor,live_load [psf],mode,failure_time [min],censored\n"
        "Süd,11.35,first_joist,17.8,no\nb,79.2,third_joist,6.2,right\nc,79.2,third_joist,5.5,no\n",
        {"live_load": np.array([11.35, 79.2, 79.2]) * PSI / 144, "failure_time": [1068, 372, 330]},
    ),
    "measurements": (
        "width [in],moisture [%],strength [N/mm²]\n1.48,8.9,55.1\n1.44,9.2,38.6\n1.5,9.8,8.3\n",
        {"width": [0.037592, 0.036576, 0.0381], "strength": [55.1e6, 38.6e6, 8.3e6]},
    ),
    "thermocouples": (
        "depth [mm],time [min],temperature [°C]\n0,0,-2.5\n0,1.125,349.2\n12.5,90,640\n",
        {"depth": [0, 0, 0.0125], "time": [0, 67.5, 5400], "temperature": [270.65, 622.35, 913.15]},
    ),
}


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def body(change):
    return lambda text: text.partition("\n")[0] + "\n" + change(text.partition("\n")[2])


def units_row(template):
    def change(line):
        parts = [cell.rstrip("]").partition(" [") for cell in line.split(",")]
        units = (template.format(unit) if unit else "-" for _, _, unit in parts)
        return ",".join(name for name, _, _ in parts) + "\n" + ",".join(units)

    return header(change)


def units_in_cells(text):
    first, *rows = text.splitlines()
    parts = [cell.rstrip("]").partition(" [") for cell in first.split(",")]
    rows = [[f"{x} {p[2]}" for x, p in zip(row.split(","), parts, strict=True)] for row in rows]
    return "\n".join(",".join(row) for row in [[p[0] for p in parts], *rows])


def quote_all(text):
    return re.sub(r"[^,\n]+", r'"\g<0>"', text)


FORMS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "one stray byte": lambda text: b"# M\xfcller\n" + text.encode(),
    "Excel Unicode text": lambda t: t.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: quote_all(text).replace(".", ","),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "all quoted": quote_all,
    "spaces": lambda text: text.replace(",", " ,\u00a0"),
    "trailing delimiters": lambda text: text.replace("\n", ",,\n"),
    "offset": lambda text: "\n,\n," + text.replace("\n", "\n,"),
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n  \n"),
    "titles": lambda text: "Strength\nLab 2; furnace B, 1988\nWidth,1.5 in\n\n" + text,
    "notes": lambda text: text + "\nSource: Schaffer, 1988\n* cracked\nChecked by AB, CD, EF\n",
    "summary rows": lambda text: text + "Mean,1,2\nMax,1,2\n",
    "comments": lambda text: '# width, depth, "strength\n' + text + "# end\n",
    "commented header": lambda text: "# " + text,
    "upper case": header(lambda line: re.sub(r"(^|,)\w+", lambda m: m[0].upper(), line)),
    "spaced names": header(lambda line: line.replace("_", "  ").replace(" [", "[ ")),
    "round brackets": header(lambda line: line.replace("[", "(").replace("]", ")")),
    "unit after a slash": header(lambda line: line.replace("[", "/ ").replace("]", "")),
    "unit as a suffix": header(lambda line: line.replace(" [", "_").replace("]", "")),
    "units row": units_row("{}"),
    "bracketed units row": units_row("[{}]"),
    "dashes for a units row": header(lambda line: line + "\n-,-,-"),
    "units in cells": units_in_cells,
    "typographic minus": body(lambda text: text.replace("-", "−")),
    "full-width digits": body(lambda text: text.replace("1", "１")),
    "exponents": body(lambda text: re.sub(r"[\d.]+", lambda m: f"{float(m[0]):E}", text)),
    "repeated header": lambda text: re.sub(r"(.*\n)(.*\n)", r"\1\2\1", text, count=1),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", TABLES)
def test_every_form_gives_the_same_numbers(kind, form, tmp_path):
    text, expected = TABLES[kind]
    content = FORMS[form](text)
    path, clean = tmp_path / "essai brûlé.csv", tmp_path / "clean.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    clean.write_bytes(text.encode())
    table = read(path, LOG_QUANTITIES)
    assert set(table.values) == set(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(table.values[name], values, rtol=1e-13)
    assert table.digest == read(clean, LOG_QUANTITIES).digest
    if kind == "failure times":
        assert table.censored.tolist() == [0, 1, 0]
        assert table.words["mode"] == ("first_joist", "third_joist", "third_joist")
        assert table.labels["floor"] == ("Süd", "b", "c")

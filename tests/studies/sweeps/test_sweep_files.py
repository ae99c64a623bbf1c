"""Stored tables: their formats, and what spreadsheets do to them."""

import csv
import io
import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from places import FIXTURES

import pepc

CSV = (FIXTURES / "table-v1.csv").read_text()
JSON = (FIXTURES / "table-v1.json").read_text()
GD = pepc.example_text("gd")


def resaved(text=CSV, cell=lambda cell: cell, line=lambda line: line, **dialect):
    saved = io.StringIO()
    csv.writer(saved, **dialect).writerows(line([cell(c) for c in cells]) for cells in csv.reader(io.StringIO(text)))
    return saved.getvalue()


def numbers(form):
    return lambda cell: form(float(cell)) if re.fullmatch(r"[-0-9.e]+", cell) else cell


def read(folder, content):
    (folder / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return pepc.Table.read(folder / "t.csv")


@pytest.mark.parametrize("name", ["table-v1.csv", "table-v1.json"])
def test_tables_of_version_1_open(name, tmp_path):
    table = pepc.Table.read(FIXTURES / name)
    assert table.over == ("N", "h") and table.column("status") == ["optimal"] * 6 + ["failed"] * 2
    expected = [1 / (4 * N * h + 2) for N in (1, 2, 3) for h in (1 / 3, 1)]
    assert table.column("value") == [*(pytest.approx(value, rel=1e-6) for value in expected), None, None]
    table.save(tmp_path / name)
    assert pepc.Table.read(tmp_path / name) == table


SAME = {
    "byte-order mark": CSV.encode("utf-8-sig"),
    "Unicode text": resaved(delimiter="\t").encode("utf-16"),
    "CR": resaved(lineterminator="\r"),
    "all quoted": resaved(quoting=csv.QUOTE_ALL),
    "decimal commas": resaved(cell=numbers(lambda x: str(x).replace(".", ",")), delimiter=";"),
    "quoted decimal commas": resaved(cell=numbers(lambda x: f"{x:.3f}".replace(".", ","))),
    "nine digits": resaved(cell=numbers(lambda x: f"{x:.9G}")),
    "scientific": resaved(cell=numbers(lambda x: f"{x:.2E}")),
    "columns reversed": resaved(line=lambda line: line[::-1]),
    "a column of notes": resaved(line=lambda line: [*line, "note"]),
    "title and empty rows": "sep=;\nMy table;;\n;;\n" + resaved(delimiter=";") + ";;;\n",
    "JSON in UTF-16": json.dumps(json.loads(JSON), sort_keys=True).encode("utf-16"),
}
REFUSED = {
    "value is 0.21, but pepc wrote 0.166": CSV.replace(",0.1666666667,", ",0.21,"),
    "h is 01-Mar": CSV.replace(",0.333333333333333,", ",01-Mar,"),
    "N is 4, but pepc wrote 3": CSV.replace("gd,3,", "gd,4,"),
    "line 8: the row is not as pepc wrote it": CSV.replace("failed", "optimal"),
    "line 9: the row": CSV[:-4],
    "line 10: the row has no whole check": CSV + "Total,,,0.9\n",
    "the column h is missing": resaved(line=lambda line: line[:2] + line[3:]),
    "the column value stands twice": resaved(line=lambda line: [*line, line[3]]),
    "two rows for the same cell": CSV + CSV.splitlines()[1],
    "has no rows": CSV.splitlines()[0],
    "not a table of pepc sweep": "N,value,status\n1,0.5,optimal\n",
    "save it as CSV": b"PK\3\4",
    "format 2, and this pepc reads 1; a newer": CSV.replace("pepc1:", "pepc2:"),
    "format 3": JSON.replace('"version": 1', '"version": 3'),
    "not valid JSON": JSON[:-9],
    "nests too deeply": '{"a":' + "[" * 100_000,
}


@pytest.mark.parametrize("change", SAME)
def test_a_table_saved_again_reads_the_same(change, tmp_path):
    assert read(tmp_path, SAME[change]) == pepc.Table.read(FIXTURES / "table-v1.csv")


@pytest.mark.parametrize("cause", REFUSED)
def test_a_changed_table_is_refused_with_the_cause(cause, tmp_path):
    with pytest.raises(pepc.PepcError, match=re.escape(cause)):
        read(tmp_path, REFUSED[cause])


def test_one_column_sorted_alone_is_refused(tmp_path):
    lines = list(csv.reader(io.StringIO(CSV)))
    lines[2][3], lines[4][3] = lines[4][3], lines[2][3]
    feed = iter(lines)
    with pytest.raises(pepc.PepcError, match="value is"):
        read(tmp_path, resaved(line=lambda line: next(feed)))


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([CSV, JSON]), st.floats(0, 1), st.integers(0, 12), st.text('0123456789,.;:_"\n[{e-\0é', max_size=4)
)
def test_damage_gives_true_rows_or_an_error(tmp_path_factory, text, place, length, inserted):
    at = int(place * len(text))
    try:
        table = read(tmp_path_factory.getbasetemp(), text[:at] + inserted + text[at + length :])
    except pepc.PepcError:
        return
    whole = pepc.Table.read(FIXTURES / "table-v1.csv").rows
    assert all(row in whole for row in table)


@pytest.mark.parametrize("name", ["t.csv", "t.json"])
def test_formulas_and_look_alikes_stay_text(name, tmp_path):
    words = ["=1+1", "+x", "-x", "@SUM(A1)", "\t=1", "1", "1,5", "TRUE", "none", "", "'a", 'say "a"', "[1]", "é; b"]
    problem = pepc.parse('param value = "a"\nparam flag = true\n' + GD, N=0)
    table = pepc.sweep({"=cmd()": problem}, {"value": words, "flag": [False]}, output=tmp_path / name, jobs=1)
    assert pepc.Table.read(tmp_path / name) == table and set(table.column("status")) == {"optimal"}
    assert table.column("param value") == [word.strip() for word in words]
    table.save(tmp_path / "plain.csv")
    with open(tmp_path / "plain.csv", encoding="utf-8") as file:
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for line in csv.reader(file) for cell in line)

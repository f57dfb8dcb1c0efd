"""What a workbook hides from a plain reading of its cells; and archives that are unsafe to open."""

import gzip
import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from .moths import MOTHS, TEXT, assert_same, read

ROWS = [["trap", *MOTHS], *MOTHS.reset_index().values.tolist()]
COUNTS = [["dart", 7, 1, 0, 4], ["pug", 2, 3, 5, 1]]
BY_SAMPLE = [[7, 2], [1, 3], [0, 5], [4, 1]]


def workbook(rows, merged=(), **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    for span in merged:
        book.active.merge_cells(span)
    return content(book)


def content(book):
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def with_sheet(book, change):
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, change(part) if "sheet1" in name else part, zipfile.ZIP_DEFLATED)
    return out.getvalue()


@pytest.mark.parametrize(
    ("top", "merged", "first"),
    [
        (
            [["species", "wet", None, "dry"], [None, 2019, 2020, 2019, 2020]],
            ["A1:A2"],
            "wet / 2019",
        ),
        ([[None, "wet", None, "dry"], ["taxon", 2018, 2019, 2020, 2021]], [], "2018"),
        ([["species", 2019, None, 2020], [None, "May", "June", "May", "June"]], [], "2019 / May"),
        ([["species", "wet", None, "dry"], ["trap", 1, 2, 1, 2]], [], "wet / 1"),
        ([["species", "wet", None, "dry"]], [], "wet"),
    ],
)
def test_merged_headings_name_the_columns_beneath(saved, top, merged, first):
    path = saved(workbook(top + COUNTS, ["B1:C1", "D1:E1", *merged]))
    table = read(path, layout="samples-in-columns")[0]
    assert (table.values.tolist(), table.index[0]) == (BY_SAMPLE, first)


def test_headings_as_pandas_writes_them(tmp_path):
    columns = pd.MultiIndex.from_product([["wet", "dry"], [2019, 2020]], names=["site", "year"])
    frame = pd.DataFrame(BY_SAMPLE, columns, pd.Index(["dart", "pug"], name="species")).T
    frame.to_excel(tmp_path / "moths.xlsx")
    assert read(tmp_path / "moths.xlsx")[0].values.tolist() == BY_SAMPLE


@pytest.mark.parametrize("span", ["A1:G1", "B1:G1"])
def test_a_merged_title_is_no_heading(saved, span):
    assert_same(read(saved(workbook([[], *ROWS], [span], **{span[:2]: "Moths"})))[0])


@pytest.mark.parametrize("sites", [("wet", "dry"), (1, 2)])
def test_a_merged_label_belongs_to_each_of_its_rows(saved, sites):
    rows = [["site", "species", "count"], [sites[0], "dart", 7], [None, "pug", 2]]
    rows += [[sites[1], "dart", 1], [None, "pug", 3]]
    assert read(saved(workbook(rows, ["A2:A3", "A4:A5"])))[0].values.tolist() == [[7, 2], [1, 3]]


def test_a_formula_without_a_value_is_no_zero(saved):
    book = workbook(ROWS, C3="=2+3")
    for stored in b"<v />", b"<v>0</v>":
        with pytest.raises(ValueError, match="formula in row 3, column 3 has no stored value"):
            read(saved(with_sheet(book, lambda xml, v=stored: xml.replace(b"<v />", v))))
    calculated = with_sheet(book, lambda xml: xml.replace(b"<v />", b"<v>5</v>"))
    assert read(saved(calculated))[0].loc["heath", "pug"] == 5
    totals = {f"H{row}": f"=SUM(B{row}:G{row})" for row in (2, 3, 4)}
    assert_same(read(saved(workbook(ROWS, H1="Total", A5="Sum", B5="=B2+B3+B4", **totals)))[0])


def test_a_visible_sheet_beats_a_hidden_one(saved):
    book = openpyxl.load_workbook(io.BytesIO(workbook(ROWS[:2])))
    old = book.create_sheet("old")
    old.sheet_state = "hidden"
    for row in ROWS:
        old.append(row)
    assert_same(read(saved(content(book)))[0], MOTHS.iloc[:1])
    assert_same(read(saved(content(book)), select="old")[0])
    book.active.delete_rows(2)
    with pytest.raises(ValueError, match="only the sheet 'Sheet', of 'Sheet', 'old'"):
        read(saved(content(book)))


def test_merged_cells_in_records_are_labels(saved):
    rows = [["A", 1, "oak", None, 3], ["A", None, "ash", None, 1], ["A", 2, "oak", None, 2]]
    merged = ["B2:B3", *(f"C{row}:D{row}" for row in range(1, 5))]
    table = read(saved(workbook([["Site", "Plot", "Species", None, "Count"], *rows], merged)))[0]
    assert (list(table.index), table.values.tolist()) == (["A / 1", "A / 2"], [[3, 1], [2, 0]])


def test_a_merged_title_above_merged_headings_is_skipped(saved):
    top = [["Site:", "Wytham"], [], ["species", "wet", None, "dry"], [None, 1, 2, 3, 4]]
    table = read(saved(workbook(top + COUNTS, ["B1:E1", "A3:A4", "B3:C3", "D3:E3"])))[0]
    assert table.values.tolist() == BY_SAMPLE


def test_an_old_workbook_is_read_alike_and_in_silence(saved, capfd):
    book = (Path(__file__).parent / "fixtures" / "merged.xls").read_bytes()
    table = read(saved(book + b"padding"))[0]
    assert (table.values.tolist(), table.index[0]) == (BY_SAMPLE, "wet / 2019")
    assert capfd.readouterr().out == ""


def test_a_packed_workbook_is_read_within_the_same_limit(saved, monkeypatch):
    assert_same(read(saved(gzip.compress(workbook(ROWS))))[0])
    for module in "source", "excel":
        monkeypatch.setattr(f"skgamma._counts.io.{module}.MAX_LOADED", 50_000)
    swollen = with_sheet(workbook(ROWS), lambda xml: xml + b" " * 100_000)
    for book in swollen, gzip.compress(swollen):
        with pytest.raises(ValueError, match="limit of 50,000 bytes"):
            read(saved(book))


def test_one_long_line_is_refused(saved, monkeypatch):
    monkeypatch.setattr("skgamma._counts.io.source._CHUNK", 100)
    monkeypatch.setattr("skgamma._counts.io.source.MAX_LINE", 1000)
    monkeypatch.setattr("skgamma._counts.io.text.MAX_COLUMNS", 100)
    for text, what in (b"a" * 2000, "1,000 bytes"), (b"1," * 200, "100 cells"):
        with pytest.raises(ValueError, match=f"{what} in one line"):
            read(saved(gzip.compress(text)))


def locked():
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("moths.csv", TEXT)
        archive.infolist()[0].flag_bits |= 1
    return stream.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: workbook(ROWS, XFD1048576="note"), "cells far outside the table"),
        (lambda: with_sheet(workbook(ROWS), lambda xml: xml[:-300]), "damaged"),
        (lambda: with_sheet(workbook(ROWS), lambda xml: xml.replace(b">40<", b">x<")), "damaged"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "damaged or has a password"),
        (locked, "locked with a password"),
    ],
)
def test_a_file_that_cannot_be_opened_gets_a_message(saved, make, message):
    with pytest.raises(ValueError, match=message):
        read(saved(make()))

import io
import zipfile

import openpyxl
import pytest
from openpyxl.chart import Reference, ScatterChart, Series

from passpunkt import PasspunktError, transform_file
from support import ANSWERS, POINTS


def workbook(rows=None):
    """Return a workbook with points, formulas and a chart; a sheet without points; and one with numbers as text."""
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Punkte"
    for row in (["Grenzpunkte"], [], ["Nr", "Hochwert", "Rechtswert", "Höhe", "doppelt"]):
        sheet.append(row)
    for number, (name, (east, north)) in enumerate(POINTS.items(), 4):
        sheet.append([name, north, east, 312.4, f"=2*D{number}"])
        sheet.cell(number, 2).number_format = "#,##0.000"
    for row in rows or ():
        sheet.append(row)
    chart = ScatterChart()
    chart.series.append(Series(Reference(sheet, 2, 4, 2, 6), Reference(sheet, 3, 4, 3, 6)))
    sheet.add_chart(chart, "H2")
    book.create_sheet("Kosten").append([2024, 17.5, 3.25])
    book.create_sheet("Text").append(["0017", "3588014,385", "5569241,722"])
    return book


def transform_workbook(book, **options):
    """Return the resulting workbook, the outcome, and the archives before and after."""
    given, out = io.BytesIO(), io.BytesIO()
    book.save(given)
    given.seek(0)
    outcome = transform_file(given, out, 31467, 31468, **options)
    return openpyxl.load_workbook(out), outcome, [zipfile.ZipFile(file) for file in (given, out)]


def test_only_the_coordinates_change():
    book, outcome, (given, result) = transform_workbook(workbook())
    assert list(book["Punkte"].values)[3:] == [
        (name, float(north), float(east), 312.4, f"=2*D{row}") for row, (name, east, north) in enumerate(ANSWERS, 4)
    ]
    assert book["Punkte"]["B4"].number_format == "#,##0.000"
    assert list(book["Text"].values) == [("0017", "4374092,7259", "5570004,6609")]
    changed = [name for name in given.namelist() if given.read(name) != result.read(name)]
    assert changed == ["xl/worksheets/sheet1.xml", "xl/worksheets/sheet3.xml"] and "'Kosten'" in " ".join(
        outcome["notes"]
    )


def test_one_named_sheet_is_transformed_with_its_bad_rows_flagged():
    book, outcome, _ = transform_workbook(workbook([["=x", 1.5, 2.5]]), sheet="Punkte", on_error="flag")
    rows = list(book["Punkte"].values)
    assert (rows[2][5:], rows[3][5], rows[-1][1:3], rows[-1][5]) == (
        ("status", "message"),
        "ok",
        (None, None),
        "outside",
    )
    assert book["Text"]["B1"].value == "3588014,385" and outcome["refused"] == 1


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ([["9", "=B4+1", "=C4+1"]], {}, "B7 is made by a formula"),
        ([["9", 3588014.385, 5569241.722]], {}, "sheet 'Punkte', row 7 .*swapped"),
        ([], {"sheet": "Blatt"}, "no sheet 'Blatt'"),
        ([], {"dialect": "standard"}, "does not take dialect"),
    ],
)
def test_faulty_workbooks_are_refused_with_their_cause(rows, options, cause):
    with pytest.raises(PasspunktError, match=cause):
        transform_workbook(workbook(rows), **options)

"""The unit of a pass point's height. The files are synthetic, and their truth is plain arithmetic."""

import json

import pyproj
import pytest

from passpunkt import Transformer, fit
from support import DATA, rows_of

REVIEW = DATA / "inputs/review"
FOOT, US_FOOT = 0.3048, 1200 / 3937
BY_BENCHMARKS_IN_FEET = ("--pass-points", REVIEW / "benchmarks-feet.csv", "--model", "height-shift")


def test_benchmarks_in_feet_raise_a_point_by_one_foot(cli):
    run = cli("transform", REVIEW / "point-feet.csv", *BY_BENCHMARKS_IN_FEET)
    assert rows_of(run.out) == [["id", "east", "north", "height [ft]"], ["P", "1200.0000", "2300.0000", "316.0000"]]
    assert "heights changed by 0.305 to 0.305 m" in run.err


@pytest.mark.parametrize(
    ("heading", "given", "new_heading"),
    [
        ("height", 315.0, "height"),
        ("height [m]", 315 * FOOT, "height [ft]"),
        ("height (cm)", 31_500 * FOOT, "height (ft)"),
    ],
)
def test_a_lists_heights_count_as_its_header_says_or_else_as_the_benchmarks_did(
    cli, tmp_path, heading, given, new_heading
):
    (tmp_path / "in.csv").write_text(f"id,east,north,{heading}\nP,1200.000,2300.000,{given:.4f}\n")
    run = cli("transform", "in.csv", *BY_BENCHMARKS_IN_FEET)
    assert [row[3] for row in rows_of(run.out)] == [new_heading, "316.0000"]
    assert "count in ft, as those of the pass points did" in run.err


def test_benchmarks_in_metres_serve_a_system_in_feet(cli):
    systems = "--from", "2263+6360", "--to", "2263+6360"
    benchmarks = "--pass-points", REVIEW / "benchmarks-metres.csv", "--model", "height-shift"
    run = cli("transform", REVIEW / "point-us-feet.csv", *systems, *benchmarks)
    assert rows_of(run.out)[1][3] == f"{40 + 0.3 / US_FOOT:.4f}"


def test_seven_parameters_from_feet_to_metres(cli):
    options = "--pass-points", REVIEW / "seven-feet.csv", "--model", "helmert3d", "--source-unit", "ft"
    run = cli("transform", REVIEW / "site-point-feet.csv", *options)
    assert rows_of(run.out) == [["id", "east", "north", "height [m]"], ["Q", "5396.2400", "7731.5200", "150.5840"]]


def test_two_lists_have_a_unit_each(tmp_path):
    places = {"A": "1000,2000", "B": "1500,2050", "C": "1450,2600"}
    for name, unit, height in (("old.csv", "ft", 100.0), ("new.csv", "m", 100 * FOOT + 0.5)):
        rows = [f"{point},{place},{height:.4f}" for point, place in places.items()]
        (tmp_path / name).write_text("\n".join([f"id,east,north,height [{unit}]", *rows, ""]))
    table = fit(tmp_path / "old.csv", tmp_path / "new.csv", model="height-shift")
    assert Transformer(via=table).transform(1200, 2300, 200.0).height == pytest.approx(200 * FOOT + 0.5)
    assert Transformer(via=table, inverse=True).transform(1200, 2300, 200 * FOOT + 0.5).height == pytest.approx(200)


def test_a_stored_table_and_its_export_keep_the_unit(cli, tmp_path):
    cli("tables", "fit", REVIEW / "benchmarks-feet.csv", "--model", "height-shift", "-o", "table.json")
    assert json.loads((tmp_path / "table.json").read_text())["height_units"] == [FOOT, FOOT]
    assert rows_of(cli("transform", REVIEW / "point-feet.csv", "--via", "table.json").out)[1][3] == "316.0000"
    pipeline = cli("tables", "export", "table.json", "--format", "pipeline").out.decode()
    assert pyproj.Transformer.from_pipeline(pipeline.strip()).transform(1200, 2300, 315)[2] == pytest.approx(316)


def test_a_check_points_residual_is_in_metres(tmp_path):
    (path := tmp_path / "benchmarks.csv").write_text(
        (REVIEW / "benchmarks-feet.csv").read_text().replace("331.", "333.")
    )
    table = fit(path, model="height-shift", check=["D"])
    assert table.summary["check_points"][0]["height"] == pytest.approx(2 * FOOT)

"""Leftovers are reported only where they can be told from other numbers. All data here is synthetic."""

import io
import json

import ezdxf
import numpy as np
import pytest

from passpunkt import transform_file
from support import DATA

FOLDER = DATA / "inputs/real-kinds"
SITE = {"pass_points": FOLDER / "site-plan.csv", "model": "helmert"}
ZONES = {"source": 25832, "target": 25833}


def warnings_on(file, **options):
    remarks = transform_file(file, io.BytesIO(), **options)["remarks"]
    on_leftovers = [remark for remark in remarks if remark["code"] in ("leftovers", "attributes-left")]
    return [remark["text"] for remark in on_leftovers if remark["level"] == "warning"]


def collection(positions, properties):
    features = [
        {"type": "Feature", "properties": row, "geometry": {"type": "Point", "coordinates": list(position)}}
        for position, row in zip(positions, properties, strict=True)
    ]
    return io.BytesIO(json.dumps({"type": "FeatureCollection", "features": features}).encode())


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("site-plan.dxf", SITE),
        ("times.gml", {"target": 25829}),
        ("plot-origin.dxf", ZONES),
        ("degrees-among-metres.gml", {"target": 4289, "skip_area_check": True}),
    ],
)
def test_settings_times_and_codes_are_no_positions(name, options):
    assert warnings_on(FOLDER / name, **options) == []


@pytest.mark.parametrize(("remark", "count"), [("08:15:10.2363 to 09:20:50.2527", 0), ("at 10.2363 50.2527", 1)])
def test_seconds_are_no_degrees(remark, count):
    file = collection([(10.24, 50.25)], [{"remark": remark}])
    assert len(warnings_on(file, source=4258, target=25832)) == count


@pytest.mark.parametrize(("remark", "count"), [("587000.25 5567000.75", 1), ("587000.25 5900000.75", 0)])
def test_a_leftover_lies_near_the_data_and_not_only_in_its_box(remark, count):
    file = collection([(587904.5, 5567453.1), (400000.5, 5930000.1)], [{}, {"remark": remark}])
    assert len(warnings_on(file, **ZONES)) == count


def test_measures_that_fall_into_a_wide_box_now_and_then_are_no_positions():
    random = np.random.default_rng(5)
    positions = random.uniform((20_000, 310_000), (270_000, 600_000), (300, 2)).round(2)
    rows = [{"length": length, "area": area} for length, area in random.lognormal(12, 1.5, (300, 2)).round(2).tolist()]
    assert warnings_on(collection(positions.tolist(), rows), source=28992, target=4289) == []


@pytest.mark.parametrize("decimals", [0, 2])
def test_in_a_site_grid_attributes_are_compared_with_their_own_feature(decimals):
    random = np.random.default_rng(6)
    positions = random.uniform(1, 50, (30, 2)).round(decimals).tolist()
    others = random.uniform(1, 50, 30).round(decimals).tolist()
    rows = [{"a": x, "b": y, "depth": depth} for (x, y), depth in zip(positions, others, strict=True)]
    (warning,) = warnings_on(collection(positions, rows), **SITE)
    assert warning.endswith(": 'a', 'b'")


def test_repeated_coordinates_get_a_warning_and_degrees_beside_metres_none():
    position = (587904.587, 5567453.152)
    assert warnings_on(collection([position], [{"a": position[0]}]), **ZONES)
    assert warnings_on(collection([position], [{"lon": 10.2331, "lat": 50.2527}]), **ZONES) == []


def test_a_leftover_in_a_drawing_is_named_by_handle_layer_and_numbers(tmp_path):
    drawing = ezdxf.new()
    point = drawing.modelspace().add_point((587904.587, 5567453.152), dxfattribs={"layer": "stones"})
    point.set_xdata("ACAD", [(1000, "station 587910.25 5567460.5")])
    drawing.saveas(tmp_path / "in.dxf")
    (warning,) = warnings_on(tmp_path / "in.dxf", **ZONES)
    assert f"587910.25 5567460.5 in POINT {point.dxf.handle} on layer 'stones'" in warning

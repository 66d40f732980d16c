"""A position is judged against the rest of its file. All data here is synthetic."""

import io
import json

import numpy as np
import pyproj
import pytest

from passpunkt import DataError, PointError, transform_file
from passpunkt.checks.groups import Groups
from passpunkt.checks.strays import name_batch
from passpunkt.pipeline.points import Points
from support import DATA

FOLDER = DATA / "inputs/real-kinds"
ARNHEM = (187_410, 443_120)
LISBON = (-87_000, -105_000)
SCHWEINFURT = (587_900, 5_567_450)


def site(centre, count=12, width=800):
    """Return points on a diagonal that runs so far east and north from a corner."""
    return [(centre[0] + step, centre[1] + step) for step in np.linspace(0, width, count).tolist()]


def run_list(points, source, target, **options):
    text = "id,east,north\n" + "".join(f"P{row},{x},{y}\n" for row, (x, y) in enumerate(points, 1))
    return transform_file(
        io.BytesIO(text.encode()), io.BytesIO(), source, target, east="east", north="north", **options
    )


def run_features(geometries, source, target, **options):
    features = [{"type": "Feature", "properties": {}, "geometry": geometry} for geometry in geometries]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    result = io.BytesIO()
    answer = transform_file(io.BytesIO(text.encode()), result, source, target, **options)
    return answer, json.loads(result.getvalue())["features"]


def line(points):
    return {"type": "LineString", "coordinates": points}


def as_points(points):
    return [{"type": "Point", "coordinates": point} for point in points]


def stray_warnings(answer):
    return [remark["text"] for remark in answer["remarks"] if (remark["code"], remark["level"]) == ("stray", "warning")]


@pytest.mark.parametrize("near", [[], ["--near", "Arnhem, NL"]])
def test_degrees_among_metres_are_refused_by_name(cli, near):
    error = cli("transform", FOLDER / "degrees-among-metres.gml", "-o", "out.gml", "--to", 4289, *near, code=1).err
    assert "c2" in error and "c1" not in error and "degrees" in error and "--skip-area-check" in error


def test_the_advice_works(cli, tmp_path):
    job = "transform", FOLDER / "degrees-among-metres.gml", "-o", "out.gml", "--to", 4289, "--skip-area-check"
    assert "warning" not in cli(*job).err
    lon, _ = pyproj.Transformer.from_crs(28992, 4289, always_xy=True).transform(5.8601, 51.9755)
    assert f"{lon:.9f}"[:-2] in (tmp_path / "out.gml").read_text()


def test_a_drawing_with_a_point_at_zero_is_refused(cli):
    error = cli("transform", FOLDER / "stray-at-zero.dxf", "-o", "out.dxf", "--from", 28992, "--to", 28991, code=1).err
    assert "POINT" in error and "both are zero" in error


@pytest.mark.parametrize("is_first", [True, False])
@pytest.mark.parametrize(
    ("rest", "stray", "source", "target", "code"),
    [
        (site(ARNHEM, 1), (0, 0), 28992, 4289, "zero-point"),
        (site((20_000, 370_000), width=240_000), (51.97, 5.86), 28992, 4289, "wrong-unit"),
        (site((630_000, 480_000)), (21.01, 52.23), 2180, 9702, "wrong-unit"),
        (site((150_000, 30_000), width=500_000), (0, 0), 27700, 4277, "zero-point"),
        (site(LISBON, 3), (0, 0), 3763, 4258, "zero-point"),
        (site(LISBON, width=200_000), (-9.14, 38.71), 3763, 4258, "wrong-unit"),
        (site((7, 48), width=6), (0, 0), 4326, 3857, "zero-point"),
    ],
)
def test_an_input_error_is_refused_wherever_it_stands(rest, stray, source, target, code, is_first):
    points = [stray, *rest] if is_first else [*rest, stray]
    with pytest.raises(PointError) as refusal:
        run_list(points, source, target)
    (bad,) = refusal.value.points
    assert bad.message.code == code and f"(id 'P{1 if is_first else len(points)}')" in str(bad)
    assert not stray_warnings(run_list(points, source, target, skip_area_check=True))


ORDINARY = {
    "a town at the origin": ([(0, 0), (-8.2, 39.7), *site((-900, -700), width=3000)], 3763, 4258),
    "two towns, one at the origin": ([(0, 0), *site((40, 90)), *site(LISBON)], 3763, 4258),
    "a country round its origin": ([(0, 0), *site(LISBON, 4, 240_000)], 3763, 4258),
    "zero just too near to be a stray": ([(0, 0), *site((9_900, 0))], 3763, 4258),
    "three points": ([(0, 0), *site(LISBON, 2)], 3763, 4258),
    "the world": ([(0, 0), (-74, 40.7), (139.7, 35.7), (18.4, -33.9), (151.2, -33.9)], 4326, 3857),
    "two towns": ([*site(SCHWEINFURT, 50), *site((560_000, 5_930_000), 2)], 25832, 4258),
    "a country and an island": ([*site((3.5, 50.8), 50, 2.7), (-68.3, 12.2)], 4326, 3857),
    "a reference station": ([*site(SCHWEINFURT), (587_900, 5_518_500)], 25832, 4258),
    "too few to outvote": ([*site(SCHWEINFURT, 3), (587_900, 5_867_450)], 25832, 4258),
    "a town and its neighbour": ([*site(SCHWEINFURT, width=10_000), (587_900, 5_432_000)], 25832, 4258),
    "across the 180th meridian": ([*site((179.97, -16.8), width=0.01), (-179.99, -16.8)], 4326, 3832),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_data_passes_without_a_word(name):
    assert not stray_warnings(run_list(*ORDINARY[name]))


@pytest.mark.parametrize("target", [25833, 4258])
@pytest.mark.parametrize(
    ("rest", "stray"),
    [
        (site(SCHWEINFURT, 4), (587_900, 5_516_000)),
        (site(SCHWEINFURT, width=10_000), (587_900, 5_410_000)),
    ],
)
def test_any_other_stray_gets_a_warning(rest, stray, target):
    (warning,) = stray_warnings(run_list([*rest[:2], stray, *rest[2:]], 25832, target))
    assert "line 4 (id 'P3')" in warning and str(stray[1]) in warning


def test_a_point_in_another_zone_is_no_stray():
    east, north = pyproj.Transformer.from_crs(31467, 31468, always_xy=True).transform(3_588_500, 5_569_000)
    assert not stray_warnings(run_list([*site((3_588_000, 5_569_000)), (east, north)], 31467, 4314, mixed_zones=True))


def test_a_far_feature_and_a_far_vertex_are_named():
    lines = [line(site((587_900 + shift, 5_567_450), 3)) for shift in range(4)]
    far = site((587_900, 5_867_450), 500)
    answer, _ = run_features([*lines, line(far)], 25832, 25833)
    assert "features[4]" in stray_warnings(answer)[0]
    answer, _ = run_features([line([*site(SCHWEINFURT), far[0]])], 25832, 25833)
    assert "5867450" in stray_warnings(answer)[0]
    answer, _ = run_features([lines[0], line(far)], 25832, 25833)
    assert not stray_warnings(answer)


def test_small_numbers_outside_the_area_get_a_warning():
    answer, _ = run_features([line(site(ARNHEM)), line([(10, 10), (420, 297)])], 28992, 4289)
    (warning,) = stray_warnings(answer)
    assert warning.count("features[1]") == 1


def test_a_stray_is_flagged_if_it_is_known_in_time():
    answer, features = run_features(as_points([(0, 0), *site(ARNHEM, 2)]), 28992, 4289, on_error="flag")
    assert [feature["geometry"] is None for feature in features] == [True, False, False]
    assert answer["refused"] == 1 and not stray_warnings(answer)


def is_reported(answer):
    return bool(answer["refused"] or any(remark["level"] == "warning" for remark in answer["remarks"]))


@pytest.mark.parametrize("on_error", ["flag", "drop"])
def test_a_job_that_flags_or_drops_does_not_fail_at_a_stray(on_error):
    points = [(0, 0), *site(ARNHEM)]
    answer = run_list(points, 28992, 4289, on_error=on_error)
    assert is_reported(answer) and not stray_warnings(answer)
    answer, _ = run_features(as_points(points), 28992, 4289, on_error=on_error)
    assert is_reported(answer) and not stray_warnings(answer)


@pytest.mark.parametrize("name", ["degrees-among-metres.gml", "stray-at-zero.dxf"])
def test_a_data_set_does_not_fail_at_a_stray_under_drop(name):
    answer = transform_file(FOLDER / name, io.BytesIO(), 28992, 28991, on_error="drop")
    assert is_reported(answer) and not stray_warnings(answer)


def test_the_groups_do_not_depend_on_order_or_batches():
    random = np.random.default_rng(3)
    centres = np.repeat([0, 130 + 20j, 900j, -700], [400, 300, 1, 2])
    positions = centres + random.uniform(0, 60, 703) + 1j * random.uniform(0, 30, 703)
    outcomes = set()
    for batch_count in (1, 2, 7, 100, 703):
        groups = Groups(gap=50, max_width=200)
        for part in np.array_split(random.permutation(positions), batch_count):
            groups.add(part.real, part.imag, name_batch(Points(part.real, part.imag), None, None, str))
        outcomes.add(frozenset((group.box, group.position_count) for group in groups.groups))
    (outcome,) = outcomes
    assert sorted(count for _, count in outcome) == [1, 2, 300, 400]


def test_near_holds_for_all_of_the_data():
    place = "10.2363,50.2527"
    rest = site(SCHWEINFURT, 500)
    run_list([*rest, (587_900, 5_615_000)], 25832, 25833, near=place)
    with pytest.raises(DataError, match=r"a part of the data lies 53 km .* north 5620000"):
        run_list([*rest[:251], (587_900, 5_620_000), *rest[251:]], 25832, 25833, near=place)


@pytest.mark.parametrize(("reach", "is_stray"), [(70_000, False), (80_000, True)])
def test_one_vertex_is_a_stray_at_five_times_the_width_of_the_rest(reach, is_stray):
    vertices = [(500_000 + step, 5_400_000) for step in range(0, 15_001, 1000)]
    answer, _ = run_features([line([*vertices, (500_000, 5_400_000 + reach)])], 25832, 25833)
    assert bool(stray_warnings(answer)) == is_stray


def test_a_file_that_is_wrong_as_a_whole_is_not_sent_to_drop_it():
    features = [{"type": "Feature", "properties": {}, "geometry": each} for each in as_points(site(ARNHEM))]
    crs = {"type": "name", "properties": {"name": "EPSG:25832"}}
    data = json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}).encode()
    with pytest.raises(PointError) as refusal:
        transform_file(io.BytesIO(data), io.BytesIO(), target=4258)
    assert "drop" not in str(refusal.value) and "--override-source" in str(refusal.value)
    answer = transform_file(io.BytesIO(data), io.BytesIO(), 28992, 4289, override_source=True)
    assert answer["place"]["country"] == "NL"


def test_no_system_is_suggested_for_a_namesake_in_another_country():
    with pytest.raises(DataError, match=r"from Leeds \(GB\).*add its country") as refusal:
        run_list(site((529_308, 181_031), width=300), 27700, 4277, near="Leeds")
    assert "EPSG" not in str(refusal.value)

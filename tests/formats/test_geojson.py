"""GeoJSON, over HTTP and through the command."""

import json

import pytest

from passpunkt.formats.geojson import chunks
from support import ANSWERS, FROM_TO, POINTS, ZONES

OLD = [list(point) for point in POINTS.values()]
NEW = [[float(east), float(north)] for _, east, north in ANSWERS]


def collection(points, code):
    """Return a feature collection in an EPSG system, with every type of geometry made from three points."""
    a, b, c = points
    shapes = {
        "Point": [*a, 312.4],
        "MultiPoint": [a, b],
        "LineString": [b, c],
        "MultiLineString": [[a, b], [b, c]],
        "Polygon": [[a, b, c, a]],
        "MultiPolygon": [[[a, c, b, a]]],
    }
    geometries = [{"type": kind, "coordinates": value} for kind, value in shapes.items()]
    geometries += [
        {"type": "GeometryCollection", "geometries": geometries[:2]},
        None,
        {"type": "Point", "coordinates": []},
    ]
    return {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}},
        "bbox": [c[0], b[1], 300, b[0], c[1], 320],
        "survey": {"type": "Point", "coordinates": [10.25, 50.25]},
        "features": [
            {"type": "Feature", "id": "0017", "properties": {"at": OLD[0]}, "geometry": geometry}
            for geometry in geometries
        ],
    }


def post(client, document, **options):
    return client.post("/v1/transform/geojson", query_string=ZONES | options, json=document)


def test_every_geometry_over_http_and_through_the_command(client, cli, tmp_path):
    assert post(client, collection(OLD, 31467), decimals=4).json == collection(NEW, 31468)
    (tmp_path / "in.geojson").write_text(json.dumps(collection(OLD, 31467), indent=1), "utf-8-sig")
    assert cli("transform", "in.geojson", *FROM_TO, "--decimals", 4).json == collection(NEW, 31468)


def test_shared_corners_stay_identical_and_properties_keep_their_digits(client):
    ring = post(client, {"type": "Polygon", "coordinates": [OLD * 9000 + OLD[:1]]}).json["coordinates"][0]
    assert len(set(map(tuple, ring))) == 3 and ring[0] == ring[-1]
    properties = '{"area":0.10000000000000000001,"key":123456789012345678901234567890}'
    crs = '{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::31468"}}'
    text = f'{{"type":"Feature", "geometry":null,"properties":{properties}}}'
    assert client.post("/v1/transform/geojson", query_string=ZONES, data=text).text == text.replace(
        ",", f',"crs":{crs},', 1
    )


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (collection(OLD, 25832), "25832"),
        (collection([OLD[0], OLD[1][::-1], OLD[2]], 31467), "features[1].geometry, position 1"),
        ({"type": "Point", "coordinates": [True, 1]}, "$.coordinates"),
        ({"type": "Polygon", "coordinates": OLD}, "$.coordinates[0][0]"),
        ({"type": "LineString", "coordinates": [[*OLD[0], '],"],'], [True]]}, "$.coordinates[1]:"),
        ({"type": "Circle"}, "Circle"),
        ([], "GeoJSON object"),
    ],
    ids=range(7),
)
def test_faults_are_named_by_their_path(client, document, cause):
    answer = post(client, document)
    assert answer.status_code == 422 and cause in answer.json["detail"]


def test_a_flagged_feature_loses_its_geometry(client):
    features = post(client, collection([OLD[0], OLD[1], [1, 2]], 31467), on_error="flag").json["features"]
    assert [(feature["status"], feature["geometry"] is None) for feature in features[1:3]] == [
        ("ok", False),
        ("outside", True),
    ]
    assert "degrees" in features[2]["message"]


@pytest.mark.parametrize("block", [7, 64, 300])
@pytest.mark.parametrize("indent", [None, 1])
def test_the_size_of_chunks_changes_nothing(client, monkeypatch, block, indent):
    document = collection([OLD[0], OLD[1], [1, 2]], 31467) | {"after": ['"features":[', {"features": [1, 2]}]}
    document["features"][1] = {"bbox": [0, 0, 1, 1]} | document["features"][1]
    document["features"][2] |= {"bbox": [0, 0, 1, 1], "id": "\\"}
    text, options = json.dumps(document, indent=indent), ZONES | {"on_error": "flag"}
    whole = client.post("/v1/transform/geojson", query_string=options, data=text)
    assert "bbox" not in whole.json["features"][2] and whole.json["after"] == document["after"]
    monkeypatch.setattr(chunks, "BLOCK_SIZE", block)
    assert client.post("/v1/transform/geojson", query_string=options, data=text).text == whole.text


def test_no_geometry_hides_behind_an_escaped_or_a_duplicate_key(client):
    point = json.dumps({"type": "Point", "coordinates": OLD[0]})
    hidden, twice = (
        f'{{"type":"Feature",{keys}:{point}}}' for keys in ('"geometr\\u0079"', '"geometry":null,"geometry"')
    )
    answers = [
        client.post("/v1/transform/geojson", query_string=ZONES | {"decimals": 4}, data=text)
        for text in (hidden, twice)
    ]
    assert answers[0].json["geometry"]["coordinates"] == NEW[0] and "twice" in answers[1].json["detail"]


def test_a_declared_system_is_the_source(client):
    assert client.post("/v1/transform/file?target=31468&decimals=4", json=collection(OLD, 31467)).json == collection(
        NEW, 31468
    )

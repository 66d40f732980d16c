"""The routes, their answers and their refusals."""

import io
import json

import pytest

import synthetic
from passpunkt import UsageError
from passpunkt.web import create_app, point_routes
from passpunkt.web.settings import Settings
from support import ANSWERS, CLEAN, POINTS, ROOT, ZONES, gap, inside, positions, rows_of

POINT = {"east": 3588014.385, "north": 5569241.722}
BATCH = ZONES | {"points": [POINT]}
POINT_URL = "/v1/transform?source=31467&target=31468&east=3588014.385&north=5569241.722"


def problem_detail(answer, status):
    """Check that a response is a problem document with this status, and return its detail."""
    assert (answer.status_code, answer.mimetype) == (status, "application/problem+json"), answer.text
    assert answer.json["status"] == status and answer.json["title"]
    return answer.json["detail"]


def test_get_and_post_answer_alike(client):
    table = json.loads((ROOT / "tables/dhdn-gk3-gk4.json").read_text())
    wanted = ZONES | {
        "steps": [{"method": "series", "table": "dhdn-gk3-gk4", "sha256": table["sha256"]}],
        "points": [{"id": "17", "east": 4374092.7259, "north": 5570004.6609, "accuracy": 1e-6, "status": "ok"}],
        "notes": [],
        "remarks": [],
    }
    assert client.get(f"{POINT_URL}&id=17&decimals=4").json == wanted
    assert client.post("/v1/transform", json=ZONES | {"decimals": 4, "points": [POINT | {"id": "17"}]}).json == wanted


@pytest.mark.parametrize(
    "options",
    [
        "",
        "decimals=2&",
        "on_error=flag&",
        "via=dhdn-gk3-gk4&",
        "via=x&",
        "source=1&",
        "id=ä%FF&",
        "east=1&",
        "lon=9&",
        "north=1e3&",
    ],
)
@pytest.mark.parametrize("east", ["3588014.385", "588014", "3999999.9"])
def test_the_short_cut_for_one_point_answers_as_the_route_does(client, monkeypatch, options, east):
    url = f"/v1/transform?north=5569241.722&{options}source=31467&target=31466&east={east}"
    quick = client.get(url)
    monkeypatch.setattr(point_routes, "transform_point_quickly", lambda *_: None)
    full = client.get(url)
    assert (quick.status_code, quick.content_type, quick.data) == (full.status_code, full.content_type, full.data)


def test_bad_points_fail_the_batch_or_are_flagged(client):
    body = ZONES | {"points": [POINT, {"id": 7, "east": 1e6, "north": 0}, {"east": None, "north": "x"}]}
    failed = client.post("/v1/transform", json=body)
    assert "index 1" in problem_detail(failed, 422) and [entry["index"] for entry in failed.json["errors"]] == [1, 2]
    points = client.post("/v1/transform", json=body | {"on_error": "flag"}).json["points"]
    assert [(entry["status"], entry["east"] is None) for entry in points] == [
        ("ok", False),
        ("outside", True),
        ("invalid", True),
    ]
    assert points[1]["id"] == 7


def test_a_multipart_upload_is_transformed_and_keeps_its_name(client):
    answer = client.post("/v1/transform/csv", query_string=ZONES, data={"file": (io.BytesIO(CLEAN), "../Flur 3.csv")})
    assert rows_of(answer.data)[1:] == ANSWERS
    assert json.loads(answer.headers["X-Passpunkt-Steps"])[0]["table"] == "dhdn-gk3-gk4"
    assert answer.headers["Content-Disposition"] == "attachment; filename=\"Flur_3.csv\"; filename*=UTF-8''Flur%203.csv"


@pytest.mark.parametrize(
    ("method", "path", "settings", "status"),
    [
        ("GET", "/nothing", {}, 404),
        ("GET", "/v1/tables/nothing", {}, 404),
        ("GET", "/v1/systems/99999", {}, 404),
        ("DELETE", "/v1/transform", {}, 405),
        ("POST", "/v1/transform", {"data": "x", "content_type": "text/plain"}, 415),
        ("POST", "/v1/transform/csv?source=31467&target=31468", {"data": b"PK\x03\x04"}, 415),
        (
            "POST",
            "/v1/transform/csv?source=31467&target=31468",
            {"data": CLEAN, "headers": {"Content-Encoding": "gzip"}},
            415,
        ),
        ("GET", f"{POINT_URL}&colour=red", {}, 422),
        ("GET", f"{POINT_URL}&east=1", {}, 422),
        ("GET", POINT_URL.replace("3588014.385", "nan"), {}, 422),
        ("GET", POINT_URL.replace("3588014.385", "1e999"), {}, 422),
        ("GET", POINT_URL.replace("&north=5569241.722", ""), {}, 422),
        ("GET", POINT_URL.replace("31468", "25832"), {}, 422),
        ("GET", POINT_URL.replace("31468", "%2Bproj=longlat %2Bellps=bessel"), {}, 422),
        ("GET", f"{POINT_URL}&via={ROOT}/tables/dhdn-gk3-gk4.json", {}, 422),
        ("POST", "/v1/transform", {"json": BATCH | {"colour": "red"}}, 422),
        ("POST", "/v1/transform", {"json": BATCH | {"inverse": 1}}, 422),
        ("POST", "/v1/transform", {"json": ZONES | {"points": [POINT | {"east": True}]}}, 422),
        ("POST", "/v1/transform", {"json": ZONES | {"points": [{"lon": 10, "lat": 50}]}}, 422),
        ("POST", "/v1/transform", {"json": ZONES | {"points": [POINT | {"east": float("nan")}]}}, 400),
        ("POST", "/v1/transform", {"data": "[" * 100_000, "content_type": "application/json"}, 422),
        ("POST", "/v1/transform", {"data": "[" + "1," * 9_000_000, "content_type": "application/json"}, 413),
        ("POST", "/v1/transform", {"data": b"\xff{", "content_type": "application/json"}, 400),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else None,
)
def test_every_error_is_a_problem_document(client, method, path, settings, status):
    assert problem_detail(client.open(path, method=method, **settings), status)


def test_limits_come_from_the_environment(monkeypatch):
    for name, value in {"CSV_BYTES": 200, "RECORD_BYTES": 50, "JSON_BYTES": 900, "POINTS": 2, "PASS_POINTS": 3}.items():
        monkeypatch.setenv(f"PASSPUNKT_MAX_{name}", str(value))
    client = create_app().test_client()

    def post_file(data):
        return client.post("/v1/transform/csv", query_string=ZONES, data=data)

    assert (
        post_file(CLEAN).status_code
        == client.post("/v1/transform", json=ZONES | {"points": [POINT] * 2}).status_code
        == 200
    )
    assert "200 bytes" in problem_detail(post_file(CLEAN * 3), 413)
    assert "line 5" in problem_detail(post_file(CLEAN + b"x" * 60 + b"\n"), 413)
    for more, limit in (
        ({"points": [POINT] * 3}, "is 2"),
        ({"pass_points": [{}] * 4}, "is 3"),
        ({"via": "x" * 900}, "900"),
    ):
        assert limit in problem_detail(client.post("/v1/transform", json=BATCH | more), 413)
    monkeypatch.setenv("PASSPUNKT_MAX_POINTS", "many")
    with pytest.raises(UsageError, match="PASSPUNKT_MAX_POINTS"):
        create_app()


def test_pass_points_in_the_request_make_a_mesh_that_is_not_stored(client):
    source, target = synthetic.pass_points(200)
    z, names = inside(source, 50), ("source_east", "source_north", "target_east", "target_north")
    pass_points = [
        dict(zip(names, row, strict=True))
        for row in zip(source.imag, source.real, target.imag, target.real, strict=True)
    ]
    before = client.get("/v1/tables").json
    answer = client.post(
        "/v1/transform", json={"pass_points": pass_points, "points": [{"east": p.imag, "north": p.real} for p in z]}
    )
    assert (
        gap(positions(answer.json["points"]), synthetic.distorted(z, 9000))
        < 5 * answer.json["cross_validation"]["rms"]
        < 0.3
    )
    assert client.get("/v1/tables").json == before
    assert "at least 3" in problem_detail(
        client.post("/v1/transform", json={"pass_points": pass_points[:2], "points": []}), 422
    )


def test_blass_shows_his_working(client):
    point = client.get("/v1/transform", query_string=POINT | {"via": "demo-synthetic", "method": "blass"}).json[
        "points"
    ][0]
    assert len(point["working"]["frame"]) == len(point["working"]["sides"]) >= 3
    assert sum(side["weight"] for side in point["working"]["sides"]) == pytest.approx(1)


def test_systems_tables_and_vias_are_listed_and_described(client):
    assert client.get("/v1/systems?q=dhdn krüger zone 3").json["systems"][0]["code"] == "EPSG:31467"
    system = client.get("/v1/systems/epsg:31467").json
    assert (system["zone"], system["central_meridian"], system["axes"]) == (3, 9, ["east", "north"])
    tables = {table["name"]: table for table in client.get("/v1/tables").json["tables"]}
    assert "Synthetic" in tables["demo-synthetic"]["description"]
    assert len(client.get("/v1/tables/demo-synthetic").json["pass_points"]) == 49
    assert "EPSG:1776" in [entry["via"] for entry in client.get("/v1/vias?source=31467&target=25832").json["vias"]]


def test_a_preview_shows_the_dialect_the_points_and_bad_lines(client):
    shown = client.post("/v1/preview", query_string=ZONES, data=CLEAN + b"x,1,2\n").json
    assert (shown["separator"], shown["east"], shown["north"], shown["bad_points"][0]["line"]) == ("comma", 2, 3, 5)
    assert [(point["east"], point["north"]) for point in shown["points"][:3]] == list(POINTS.values())


def test_cors_is_off_unless_set(client):
    def allowed(client, origin):
        return client.get(POINT_URL, headers={"Origin": origin}).headers.get("Access-Control-Allow-Origin")

    opened = create_app(Settings(cors_origins="https://a.example, https://b.example")).test_client()
    assert allowed(client, "https://b.example") is None and allowed(opened, "https://c.example") is None
    assert allowed(opened, "https://b.example") == "https://b.example"


def test_the_digest_follows_the_catalogue(client, cli, tmp_path):
    def digest():
        return create_app(Settings(tables=str(tmp_path))).test_client().get("/readyz").json["digest"]

    assert digest() == client.get("/readyz").json["digest"]
    cli("tables", "series", "--from", 25832, "--to", 25833, "-o", "utm.json")
    assert digest() != client.get("/readyz").json["digest"]


def test_the_specification_is_valid_openapi(client):
    from openapi_spec_validator import OpenAPIV31SpecValidator

    assert [error.message for error in OpenAPIV31SpecValidator(client.get("/openapi.json").json).iter_errors()] == []

"""The protocol of a file, and pass points that come with it. The parcels are synthetic."""

import hashlib
import io
import json
import zipfile

import numpy as np
import pyproj
import pytest

from passpunkt import transform_file
from support import DATA, FROM_TO, by_proj

FITS = DATA / "inputs/fits"


def parcels(*rings):
    features = [
        {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}} for ring in rings
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def square(east, north, side):
    return [[east, north], [east + side, north], [east + side, north + side], [east, north + side]]


def test_areas_are_split_between_projection_and_survey(cli, tmp_path):
    """The survey is 50 ppm larger, which makes 1 m² of a hectare. PROJ gives the two planes' scales."""
    old = np.array([complex(north, east) for east, north in square(3587000, 5568000, 3000)])
    new = by_proj((31467, 31468), old)
    new += (new - new.mean()) * 50e-6
    rows = [f"P{n},{a.imag},{a.real},{b.imag},{b.real}" for n, (a, b) in enumerate(zip(old, new, strict=True))]
    (tmp_path / "pp.csv").write_text("\n".join(["id,source_east,source_north,target_east,target_north", *rows]))
    (tmp_path / "in.geojson").write_bytes(given := parcels(square(3588000, 5569000, 10), square(3588100, 5569000, 100)))
    arguments = "in.geojson", *FROM_TO, "--pass-points", "pp.csv", "--model", "helmert", "-o", "out.geojson"
    done = cli("transform", *arguments, "--json", "--report", "protocol.html").json
    place = pyproj.Proj(31467)(3588150, 5569050, inverse=True)
    before, after = (pyproj.Proj(code).get_factors(*place).areal_scale for code in (31467, 31468))
    largest = done["polygons"]["largest"][0]
    assert largest["feature"] == "features[1]" and largest["survey"] == pytest.approx(1, abs=2e-3)
    assert largest["projection"] == pytest.approx(1e4 * (after / before - 1), abs=1e-3)
    sums = [hashlib.sha256(data).hexdigest() for data in (given, (tmp_path / "out.geojson").read_bytes())]
    assert [done["inputs"][0]["sha256"], done["outputs"][0]["sha256"]] == sums
    assert all(checksum in (tmp_path / "protocol.html").read_text() for checksum in sums)


def test_bends_and_broken_polygons(tmp_path):
    """A boundary 10 km long bends by some centimetres, and so crosses a corner that stood 1 mm beside it."""
    rings = [
        [
            [3588000, 5560000],
            [3588000, 5570000],
            [3588000 + 900 * side, 5570000],
            [3588000 + 0.001 * side, 5565000],
            [3588000 + 900 * side, 5560000],
        ]
        for side in (1, -1)
    ]
    done = transform_file(io.BytesIO(parcels(*rings)), io.BytesIO(), 31467, 31468, report=tmp_path / "protocol.html")
    start, middle, end = by_proj((31467, 31468), np.array([5560000, 5565000, 5570000]) + 3588000j)
    assert done["bends"][0]["bend"] == pytest.approx(
        abs(((middle - start) / (end - start)).imag * abs(end - start)), rel=1e-3
    )
    assert (done["polygons"]["became_invalid"], done["polygons"]["invalid_before"]) == (1, 0)
    assert "1 polygon became invalid" in (tmp_path / "protocol.html").read_text()


def test_pass_points_and_protocol_over_http(client):
    form = {
        "file": (io.BytesIO(b"id,east,north\n<b>,1200,5150\n"), "<b>.csv"),
        "pass_points": (io.BytesIO((FITS / "site-grid.csv").read_bytes()), "site.csv"),
    }
    answer = client.post("/v1/transform/file?model=helmert&residuals=none&report=true", data=form)
    archive = zipfile.ZipFile(io.BytesIO(answer.data))
    assert archive.namelist() == ["b.csv", "protocol.html", "protocol.json"]
    assert archive.read("b.csv") == b"id,east,north\n<b>,512408.8836,5403424.9381\n"
    assert b"<b>" not in archive.read("protocol.html") and b"Helmert" in archive.read("protocol.html")
    assert json.loads(archive.read("protocol.json"))["accuracy"]["median"] < 0.05


def test_a_fit_over_http_finds_a_blunder_and_gives_a_table(client, cli, tmp_path):
    def post(**given):
        return client.post("/v1/fit", query_string=given, data=(FITS / "five-with-a-blunder.csv").read_bytes())

    assert post().json["suspects"] == ["P2"]
    fitted = post(exclude="P2").json
    left_out = fitted["points"][-1]
    assert left_out["excluded"] and np.hypot(left_out["residual_east"], left_out["residual_north"]) == pytest.approx(
        9, abs=0.1
    )
    assert (
        fitted["scale"] == pytest.approx(0.99962, abs=1e-4) and "Excluded" in post(exclude="P2", answer="protocol").text
    )
    (tmp_path / "site.json").write_bytes(post(exclude="P2", answer="table").data)
    (tmp_path / "in.csv").write_text("id,east,north\n1,1200,5150\n")
    row = cli("transform", "in.csv", "--via", "site.json").out.split()[1].split(b",")
    truth = (200 + 150j) * 0.99962 * np.exp(1j * np.radians(27.3)) + 512300 + 5403200j
    assert abs(complex(float(row[1]), float(row[2])) - truth) < 0.03


def test_options_of_pass_points_need_them(tmp_path):
    with pytest.raises(ValueError, match="only with pass points"):
        transform_file(DATA / "inputs/clean.csv", tmp_path / "out.csv", 31467, 31468, model="helmert")

"""PROJ's formats, in and out. PROJ itself runs every export."""

import json
import shutil

import numpy as np
import pyproj
import pytest
import shapely

import synthetic
from passpunkt import PointError, Transformer, UsageError
from passpunkt.core.arrays import east_north_rows
from passpunkt.crs import proj_strings
from passpunkt.vias import catalogue, folders
from support import by_proj, columns_of, gap, inside, pass_points_of, public, rows_of, through, via


@pytest.fixture
def only_own_grids(monkeypatch):
    """Whatever grids this machine has installed."""
    monkeypatch.setattr(folders, "proj_folders", list)


def test_the_finnish_triangulation_agrees_with_proj():
    path = public("finland/fi_nls_ykj_etrs35fin.json")
    content, random = json.loads(path.read_text()), np.random.default_rng(0)
    corners = (np.array(content["vertices"])[:, :2] @ [1j, 1])[content["triangles"]]
    z = (random.choice(corners, 100_000) * random.dirichlet([1, 1, 1], 100_000)).sum(axis=1)
    peer = pyproj.Transformer.from_pipeline(f"+proj=tinshift +file={proj_strings.proj_path(path)}")
    moved = by_proj(peer, z)
    assert gap(through(via(path, skip_area_check=True), z), moved) < 1e-6
    back = through(via(path, inverse=True, skip_area_check=True), moved)
    assert gap(back, by_proj(peer, moved, direction="INVERSE")) < 1e-6


def test_finland_goes_through_its_own_mesh_over_http(cli, tmp_path):
    from passpunkt.web import create_app
    from passpunkt.web.settings import Settings

    path = public("finland/pass-points.csv")
    cli("tables", "mesh", path, "--from", 2393, "--to", 3067, "-o", "finland.json")
    client = create_app(Settings(tables=str(tmp_path))).test_client()
    data = public("finland/points-ykj.csv").read_bytes()
    answer = client.post("/v1/transform/csv?source=2393&target=3067&via=finland", data=data)
    assert gap(np.array(rows_of(answer.data)[1:], float) @ [0, 1j, 1], pass_points_of(path)[1]) < 1e-6


def test_a_geographic_triangulation_keeps_its_own_triangles(tmp_path):
    content = {
        "file_type": "triangulation_file",
        "format_version": "1.0",
        "input_crs": "EPSG:4314",
        "output_crs": "EPSG:4258",
        "transformed_components": ["horizontal"],
        "vertices_columns": ["source_y", "source_x", "target_y", "target_x"],
        "triangles_columns": ["idx_vertex1", "idx_vertex2", "idx_vertex3"],
        "vertices": [[50, 9, 49.999, 8.999], [50, 11, 49.998, 10.999], [51, 10, 50.999, 9.998], [50.2, 10, 50.2, 10]],
        "triangles": [[0, 3, 2], [3, 1, 2]],
    }
    (path := tmp_path / "dart.json").write_text(json.dumps(content))
    z = inside(np.array([50 + 9j, 51 + 10j, 50.2 + 10j]), 200)
    peer = pyproj.Transformer.from_pipeline(f"+proj=tinshift +file={path}")
    assert gap(through(via(path), z), by_proj(peer, z)) < 1e-11
    served = Transformer(31467, 25832, via=path)
    assert gap(through(served, by_proj((4314, 31467), z)), by_proj((4258, 25832), by_proj(peer, z))) < 1e-6
    assert via(path).transform(10, 50.5).accuracy is None
    with pytest.raises(PointError, match="outside the mesh"):
        via(path).transform(10, 50.1)


@pytest.fixture(
    params=[
        pytest.param(((31467, 25832), (25832, 25832), "auto"), id="one meridian"),
        pytest.param(((31467, 25833), (25832, 25833), "linear"), id="other projection"),
        pytest.param(((31467, 4258), (25832, 4258), "collocation"), id="to degrees"),
        pytest.param(((), (25832, 25833), "blass"), id="curved trend"),
    ]
)
def table(request, cli, tmp_path):
    """`mesh.json`; returns points inside it, and its metres in one unit of the target."""
    systems, change, method = request.param
    source, target = synthetic.pass_points(60)
    synthetic.write_pass_points(tmp_path / "pass.csv", source, by_proj(change, target - 3_000_000j))
    named = ("--from", systems[0], "--to", systems[1]) if systems else ()
    cli("tables", "mesh", "pass.csv", *named, "--method", method, "-o", "mesh.json")
    return inside(source, 5000), 111_200 if 4258 in systems else 1


def test_the_printed_pipeline_reproduces_the_mesh_and_the_file_reads_back(cli, table):
    z, unit = table
    pipeline = cli("tables", "export", "mesh.json", "--format", "tinshift", "-o", "my tin.json").out.decode()
    assert pipeline.count("\n") == 1
    peer, ours = pyproj.Transformer.from_pipeline(pipeline), through(via("mesh.json"), z)
    assert gap(by_proj(peer, z), ours) * unit < 1e-4
    assert gap(by_proj(peer, ours, direction="INVERSE"), z) < 1e-4
    assert gap(through(via("my tin.json"), z), ours) * unit < 1e-6


def test_the_frames_tile_the_hull_and_the_pass_points_rebuild_the_mesh(cli, table, tmp_path):
    cli("tables", "export", "mesh.json", "--format", "geojson", "-o", "frames.geojson")
    cli("tables", "export", "mesh.json", "--format", "csv", "-o", "again.csv")
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "pass.csv").read_text()
    frames = shapely.get_parts(shapely.from_geojson((tmp_path / "frames.geojson").read_text()))
    hull = shapely.multipoints(east_north_rows(pass_points_of(tmp_path / "pass.csv")[0])).convex_hull
    assert shapely.is_valid(frames).all() and shapely.area(frames).sum() == pytest.approx(hull.area)


def test_ntv2_loses_what_it_says(cli, tmp_path):
    source, target = synthetic.pass_points(60)
    synthetic.write_pass_points(tmp_path / "pass.csv", source, target - 3_000_000j)
    cli("tables", "mesh", "pass.csv", "--from", 31467, "--to", 25832, "-o", "mesh.json")
    z, losses = np.r_[source, inside(source, 20_000)], []
    for spacing in (120, 15):
        path = tmp_path / f"grid{spacing}.gsb"
        said = cli("tables", "export", "mesh.json", "--format", "ntv2", "--spacing", spacing, "-o", path).out
        shift = pyproj.Transformer.from_pipeline(f"+proj=hgridshift +grids={path}")
        moved = by_proj((4258, 25832), by_proj(shift, by_proj((31467, 4314), z)))
        losses.append(float(said.split()[2]))
        assert losses[-1] / 5 < gap(moved, through(via("mesh.json"), z)) <= 1.1 * losses[-1]
        assert gap(through(Transformer(31467, 25832, via=path), z), moved) < 1e-6
    assert losses[1] < losses[0]


def test_a_series_exports_its_coefficients(cli, tmp_path):
    cli("tables", "export", "dhdn-gk3-gk4", "--format", "csv", "-o", "k.csv")
    latitude, k1 = columns_of(tmp_path / "k.csv", "latitude", "k1_imaginary")
    assert k1[latitude == 50] == pytest.approx(0.04010305, abs=1e-8)
    assert "cannot be exported" in cli("tables", "export", "dhdn-gk3-gk4", "--format", "ntv2", "-o", "x", code=2).err


@pytest.mark.parametrize("name", ["BETA2007", "EPSG:15948"])
def test_beta2007_meets_its_check_points(only_own_grids, name):
    path = public("germany/beta2007-check.csv")
    lon, lat, new_lon, new_lat = columns_of(path, "dhdn_lon", "dhdn_lat", "etrs89_lon", "etrs89_lat")
    assert len(lon) == 31
    zones = np.rint(lon / 3).astype(int)
    for zone in set(zones.tolist()):
        old = by_proj((4314, 31464 + zone), (lat + 1j * lon)[zones == zone])
        new = by_proj((4258, 25832), (new_lat + 1j * new_lon)[zones == zone])
        assert gap(through(Transformer(31464 + zone, 25832, via=name, tables=path.parent), old), new) < 0.001
        assert gap(through(Transformer(25832, 31464 + zone, via=name, tables=path.parent), new), old) < 0.001
    result = Transformer(31467, 25832, via=name, tables=path.parent).transform(3588014.385, 5569241.722)
    assert (result.east, result.north, result.accuracy) == pytest.approx((587904.5866, 5567453.1515, 0.9), abs=1e-4)


def test_a_missing_grid_is_an_error_and_never_a_fallback(only_own_grids):
    with pytest.raises(UsageError, match=r"(?i)BETA2007.*missing"):
        Transformer(31467, 25832, via="EPSG:15948", tables=catalogue.Catalogue())


def test_a_point_beyond_a_grid_is_refused(tmp_path):
    shutil.copy(public("germany/BETA2007.gsb"), tmp_path)
    with pytest.raises(PointError, match="outside the grid"):
        Transformer(31467, 25832, via="BETA2007", tables=tmp_path).transform(3_500_000, 5_050_000)


def test_a_geotiff_grid(tmp_path):
    """The grid follows PROJ's profile, and shifts by 2″ north and 3″ east everywhere."""
    import tifffile

    items = [("TYPE", "", "HORIZONTAL_OFFSET"), ("target_crs_epsg_code", "", 4258)]
    items += [
        ("DESCRIPTION", f' sample="{n}" role="description"', f"{axis}_offset")
        for n, axis in enumerate(("latitude", "longitude"))
    ]
    metadata = "".join(f'<Item name="{name}"{more}>{value}</Item>' for name, more, value in items)
    keys = (1, 1, 1, 3, 1024, 0, 1, 2, 1025, 0, 1, 2, 2048, 0, 1, 4314)
    tags = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0, 0, 0, 8, 52, 0)), (34735, "H", len(keys), keys)]
    tags += [(42112, "s", 0, f"<GDALMetadata>{metadata}</GDALMetadata>")]
    shifts = np.ones((2, 4, 4), "f4") * np.float32([2, 3])[:, None, None]
    tifffile.imwrite(tmp_path / "own.tif", shifts, photometric="minisblack", planarconfig="separate", extratags=tags)
    result = Transformer(via="own", tables=tmp_path).transform(10, 50)
    assert (result.lon, result.lat) == pytest.approx((10 + 3 / 3600, 50 + 2 / 3600), abs=1e-9)


def test_an_epsg_operation_with_its_stated_accuracy():
    z = np.array([5569241.722 + 3588014.385j])
    shifted = pyproj.Transformer.from_pipeline("EPSG:1776").transform(
        *east_north_rows(by_proj((31467, 4314), z)).T[::-1].tolist()
    )
    result = Transformer(31467, 25832, via="EPSG:1776").transform(z.imag, z.real)
    assert gap(result.north + 1j * result.east, by_proj((4258, 25832), np.array([1, 1j]) @ shifted)) < 1e-6
    assert result.accuracy == [3]

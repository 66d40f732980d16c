"""Many files in one job."""

import io
import struct
import zipfile

import pytest

from support import ANSWERS, CLEAN, DATA, EXAMPLES, FROM_TO, rows_of

SWAPPED = "id,east,north\nA,5569241.722,3588014.385\n"


@pytest.fixture
def folder(tmp_path):
    """Return a folder whose subfolder `in` holds two point lists and a GeoJSON file."""
    (tmp_path / "in/deep").mkdir(parents=True)
    for name in ("a.csv", "deep/b.txt"):
        (tmp_path / "in" / name).write_bytes(CLEAN)
    (tmp_path / "in/parcels.geojson").write_bytes((EXAMPLES / "town/parcels.geojson").read_bytes())
    return tmp_path


def file_names(folder):
    """Return the relative paths of all files anywhere in a folder."""
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_a_folder_comes_back_as_one_with_one_protocol(cli, folder):
    outcome = cli("transform", "in", *FROM_TO, "-o", "out", "--report", "p.html", "--json").json
    assert file_names(folder / "out") == file_names(folder / "in") and outcome["points"] == 36
    assert rows_of((folder / "out/deep/b.txt").read_bytes())[1:] == ANSWERS
    assert (folder / "out/parcels.geojson").read_bytes() == cli("transform", "in/parcels.geojson", *FROM_TO).out
    assert all(name in (folder / "p.html").read_text() for name in file_names(folder / "in"))


def test_one_bad_file_leaves_no_output_unless_it_is_flagged(cli, folder):
    (folder / "in/z.csv").write_text(SWAPPED)
    (folder / "in/y.dwg").write_bytes(b"AC1032\0\0\0")
    job = "transform", "in/a.csv", "in/z.csv", "in/y.dwg", *FROM_TO, "-o", "out/inner", "--report", "p.html"
    assert "'z.csv'" in cli(*job, code=1).err
    assert sorted(path.name for path in folder.iterdir()) == ["in"]
    stderr = cli(*job, "--on-error", "flag").err
    assert "'y.dwg' failed" in stderr and "y.dwg" in (folder / "p.html").read_text()
    assert file_names(folder / "out/inner") == ["a.csv", "z.csv"]
    assert rows_of((folder / "out/inner/z.csv").read_bytes())[1][1:4] == ["", "", "outside"]


def test_results_cannot_overwrite_each_other_and_are_not_moved_twice(cli, folder):
    (folder / "in/deep/a.csv").write_bytes(CLEAN)
    assert "both become" in cli("transform", "in/a.csv", "in/deep/a.csv", *FROM_TO, "-o", "out", code=2).err
    assert [cli("transform", "in", *FROM_TO, "-o", "in/out", "--json").json["points"] for _ in range(2)] == [39, 39]


def test_each_list_in_a_zip_is_transformed(cli, tmp_path):
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        archive.writestr("a.csv", CLEAN)
        archive.writestr("deep/b.txt", CLEAN)
    cli("transform", "in.zip", *FROM_TO, "-o", "out.zip")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        assert [rows_of(archive.read(name))[1:] for name in ("a.csv", "deep/b.txt")] == [ANSWERS, ANSWERS]


TWO_SURVEYS = DATA / "inputs/review/two-surveys"
BY_CS2CS = {"a.shp": (499925.1635, 5498239.8037), "b.shp": (499925.5318, 5498240.1849)}


def only_point(shapefile):
    """Return the point of a shapefile that has one, read by the format's specification."""
    return struct.unpack("<2d", shapefile[112:128])


def test_files_that_differ_only_in_towgs84_each_get_their_own_parameters(cli, tmp_path):
    cli("transform", TWO_SURVEYS, "--to", "EPSG:25832", "--via", "towgs84", "-o", "out")
    for name, wanted in BY_CS2CS.items():
        assert only_point((tmp_path / "out" / name).read_bytes()) == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("source", [(), ("--from", "EPSG:31467")])
def test_the_members_of_a_zip_keep_their_own_towgs84(cli, tmp_path, source):
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        for path in sorted(TWO_SURVEYS.iterdir()):
            archive.write(path, path.name)
    cli("transform", "in.zip", *source, "--to", "EPSG:25832", "--via", "towgs84", "-o", "out.zip")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        for name, wanted in BY_CS2CS.items():
            assert only_point(archive.read(name)) == pytest.approx(wanted, abs=1e-4)


def test_the_service_keeps_routes_that_differ_in_towgs84_apart_between_requests(client):
    for name, wanted in BY_CS2CS.items():
        parts = [(io.BytesIO(path.read_bytes()), path.name) for path in TWO_SURVEYS.glob(f"{name[0]}.*")]
        answer = client.post("/v1/transform/file?target=25832&via=towgs84", data={"file": parts})
        assert only_point(zipfile.ZipFile(io.BytesIO(answer.data)).read(name)) == pytest.approx(wanted, abs=1e-4)


def test_many_files_share_one_table_of_pass_points(cli, tmp_path):
    corners = [(1000, 2000), (1400, 2000), (1400, 2300), (1000, 2300), (1200, 2100)]
    rows = [f"P{row},{east},{north},{east + 10},{north - 20}" for row, (east, north) in enumerate(corners)]
    (tmp_path / "pass.csv").write_text("\n".join(["id,source_east,source_north,target_east,target_north", *rows, ""]))
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text("id,east,north\nA,1100,2100\n")
    cli("transform", "a.csv", "b.csv", "--pass-points", "pass.csv", "-o", "out", "--report", "protocol.html")
    for name in ("a.csv", "b.csv"):
        assert (tmp_path / "out" / name).read_text() == "id,east,north\nA,1110.0000,2080.0000\n"
    assert "P4" in (tmp_path / "protocol.html").read_text()

"""A grid is found under any of its names, and one that is missing can be fetched from a server on loopback."""

import functools
import hashlib
import http.server
import json
import os
import shutil
import subprocess
import threading

import pytest

import harness
from passpunkt import Transformer, UsageError
from passpunkt.web import create_app
from passpunkt.web.settings import Settings
from support import DATA, first_point, public

FOLDER = DATA / "inputs/operations"
TO_DHHN2016 = "gnss.csv --from 4937 --to EPSG:4258+7837"


@pytest.mark.parametrize(
    ("via", "file"),
    [
        ("GCG2016", "de_bkg_gcg2016.tif (BKG, Germany)"),
        ("EPSG:9925", "de_bkg_gcg2016.tif (BKG, Germany)"),
        ("heta2010", "de_hvbg_hessen_HeTA2010.tif (HVBG, Hesse)"),
        ("BETA2007", "de_adv_BETA2007.tif (AdV, Germany)"),
        ("OSTN15", "uk_os_OSTN15_NTv2_OSGBtoETRS.tif (Ordnance Survey, United Kingdom)"),
    ],
)
def test_a_missing_grid_is_named_with_the_command_that_fetches_it(transform, without_proj_data, via, file):
    message = transform(f"{TO_DHHN2016} --via {via}", code=2).err
    assert file in message and message.endswith(f"\n  passpunkt grids fetch {file.split()[0]}\n")


@pytest.mark.parametrize("via", ["GCG2016", "gcg2016.txt", "de_bkg_gcg2016", "DE_BKG_GCG2016.TIF"])
def test_a_geoid_is_found_under_any_of_its_names(transform, via):
    assert first_point(transform(f"{TO_DHHN2016} --via {via} --tables germany"))[2] == 169.4745


def test_beta2007_is_found_as_projs_file(without_proj_data):
    result = Transformer(31467, 25832, via="BETA2007", tables=public("heights/germany")).transform(
        3533520.7492, 5686543.3718
    )
    assert (result.east, result.north) == pytest.approx((533433.5121, 5684708.4929), abs=2e-4)


def test_a_model_of_several_files_is_the_one_at_hand_or_is_refused():
    with pytest.raises(UsageError, match=r"several grids.*OSGM15_Belfast.*OSGM15_GB"):
        Transformer(4937, 7405, via="OSGM15")
    Transformer(4937, 7405, via="OSGM15,OSTN15", tables=public("heights/britain"))


def test_only_files_that_can_be_read_are_asked_for(transform):
    message = transform(f"{TO_DHHN2016} --via EPSG:9925 --tables agency-text", code=2).err
    assert "GCG2016.txt is there, but in a format that cannot be read" in message and message.count(".txt") == 1


def test_an_unknown_name_is_answered_with_the_geoids_too(transform):
    assert "'de_bkg_gcg2016'" in transform(f"{TO_DHHN2016} --via no-such --tables germany", code=2).err


def test_a_deformation_model_may_lie_among_the_tables(transform):
    assert first_point(transform(f"{TO_DHHN2016} --via EPSG:9925 --tables with-a-model"))[2] == 169.4745


def test_the_source_tree_of_projs_collection_works_as_tables(transform, tmp_path):
    shutil.copytree(FOLDER / "with-a-model", tmp_path / "tree/de_bkg")
    (tmp_path / "tree/agency.json").write_text('[{"id": "de_bkg"}]')
    (tmp_path / "tree/files.json").write_text('{"type": "FeatureCollection"}')
    assert first_point(transform(f"{TO_DHHN2016} --via GCG2016 --tables tree"))[2] == 169.4745
    client = create_app(Settings(tables=str(tmp_path / "tree"))).test_client()
    answer = client.get("/v1/transform?source=4937&target=4258%2B7837&via=GCG2016&lon=9.4797&lat=51.3127&height=215")
    assert answer.json["points"][0]["height"] == pytest.approx(169.4745, abs=1e-4)


def test_grids_are_listed_present_or_not(cli, without_proj_data):
    listed = cli("grids", "germany", "--tables", FOLDER / "germany", "--json").json
    assert (listed[0]["name"], listed[0]["present"], listed[0]["kind"]) == ("GCG2016", True, "geoid")
    assert "EPSG:9925" in listed[0]["operations"] and not any(grid["present"] for grid in listed[1:])
    assert {"BETA2007", "HeTA2010", "SeTa2016"} <= {grid["name"] for grid in listed}
    assert b"can be fetched" in cli("grids", "list", "hessen").out and len(cli("grids", "--json").json) > 400
    assert [grid["file"] for grid in cli("grids", "plain", "--tables", FOLDER, "--json").json] == ["geoid-plain.tif"]
    assert "no grid has" in cli("grids", "no", "such", "thing").err


class Mirror:
    """A server of PROJ's collection on loopback. Its index has addresses that nothing answers, as a mirror's has."""

    def __init__(self, tmp_path):
        self.folder, self.user_folder, self.work_folder = tmp_path / "mirror", tmp_path / "proj", tmp_path
        self.folder.mkdir()
        self.index = {}
        handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=self.folder)
        self.server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler)

    def publish(self, name, data, sha256=None):
        (self.folder / os.path.basename(name)).write_bytes(data)
        entry = {"name": name, "source_id": name[:6], "sha256sum": sha256 or hashlib.sha256(data).hexdigest()}
        self.index[name] = {"properties": entry | {"url": f"file:///nowhere/{name}"}}
        (self.folder / "files.geojson").write_text(json.dumps({"features": list(self.index.values())}))

    def run(self, *arguments):
        """Run the command in a process of its own, since PROJ reads these variables only once."""
        variables = {"PROJ_USER_WRITABLE_DIRECTORY": str(self.user_folder)}
        variables["PROJ_NETWORK_ENDPOINT"] = f"http://127.0.0.1:{self.server.server_port}"
        command = [*harness.PASSPUNKT, *map(str, arguments)]
        return subprocess.run(command, env=os.environ | variables, cwd=self.work_folder, capture_output=True, text=True)


@pytest.fixture
def mirror(tmp_path):
    mirror = Mirror(tmp_path)
    threading.Thread(target=mirror.server.serve_forever, daemon=True).start()
    yield mirror
    mirror.server.shutdown()
    mirror.server.server_close()


def test_one_message_leads_from_a_missing_grid_to_the_result(mirror):
    mirror.publish("de_bkg_gcg2016.tif", (FOLDER / "geoid-plain.tif").read_bytes())
    job = "transform", FOLDER / "gnss.csv", "--from", 4937, "--to", "4258+7837", "--via", "GCG2016"
    program, *command = mirror.run(*job).stderr.splitlines()[-1].split()
    assert program == "passpunkt" and mirror.run(*command).stdout.startswith("downloaded")
    assert "169.4745" in mirror.run(*job).stdout
    assert "is there already" in mirror.run("grids", "fetch", "EPSG:9925").stdout
    assert [path.name for path in mirror.user_folder.iterdir()] == ["de_bkg_gcg2016.tif"]


def test_a_model_brings_its_components_and_a_newer_file_is_found_by_its_name(mirror):
    model = {"components": [{"spatial_model": {"filename": "nz_linz_part.tif"}}]}
    model["file_type"] = "deformation_model_master_file"
    mirror.publish("nz_linz_nzgd2000-20180701.json", json.dumps(model).encode())
    mirror.publish("nz_linz_part.tif", b"part")
    mirror.publish("xx_abc_geoid2030.tif", b"new")
    fetched = json.loads(mirror.run("grids", "fetch", "nzgd2000-20180701", "GEOID2030", "--json").stdout)
    assert {grid["file"] for grid in fetched} == set(mirror.index)


def test_a_bad_download_leaves_nothing(mirror):
    assert "cannot download from http://127.0.0.1" in mirror.run("grids", "fetch", "BETA2007").stderr
    mirror.publish("de_adv_BETA2007.tif", b"changed on the way", sha256="0" * 64)
    mirror.publish("../escape.tif", b"no")
    for name, code, cause in (
        ("BETA2007", 1, "checksum"),
        ("../escape.tif", 2, "has no grid"),
        ("1776", 2, "needs no grid"),
    ):
        run = mirror.run("grids", "fetch", name)
        assert run.returncode == code and cause in run.stderr
    assert not list(mirror.user_folder.iterdir()) and not (mirror.work_folder / "escape.tif").exists()

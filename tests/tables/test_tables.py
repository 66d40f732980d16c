"""Table files, the catalogue and recipes."""

import json
import shutil

import numpy as np
import pytest

from passpunkt import Transformer
from support import DATA, EXAMPLES, ROOT, by_proj, columns_of, gap, pass_points_of, through, via

SERIES = '[[series]]\nname = "zones"\nsource = 31467\ntarget = 31468\n'


def test_format_1_opens_whole():
    """The samples were written by the first release, and never change."""
    folder, z = DATA / "format-1", np.array([5569241.722 + 3588014.385j])
    assert gap(through(via(folder / "series.json"), z), by_proj((31467, 31468), z)) < 1e-6
    source, target = pass_points_of(folder / "pass-points.csv")
    assert gap(through(via(folder / "mesh.json"), source), target) < 1e-6
    east, north, *answers = columns_of(folder / "mesh-answers.csv", "east", "north", "to_east", "to_north", "accuracy")
    result = via(folder / "mesh.json", extrapolate=True).transform(east, north)
    assert gap(np.array([result.east, result.north, result.accuracy]), answers) < 1e-6


def test_a_format_1_fit_opens_whole_and_its_recipe_still_builds(cli, tmp_path):
    folder = shutil.copytree(DATA / "format-1-fit", tmp_path / "old")
    source, target = (np.delete(z, 3) for z in pass_points_of(folder / "pass-points.csv"))
    assert gap(through(via(folder / "fit.json"), source), target) < 1e-6
    result = via(folder / "fit.json").transform(1100, 2100)
    assert (result.east, result.north, result.accuracy) == pytest.approx((512376.9269, 5403318.6052, 0.0154), abs=1e-4)
    cli("tables", "rebuild", "old", "--check")


@pytest.mark.parametrize("name", ["collocated", "space", "heights"])
def test_format_2_opens_whole(name):
    """The samples and their answers were written by release 1.2.0, and never change."""
    folder = DATA / "format-2"
    answers = json.loads((folder / "answers.json").read_text())
    assert json.loads((folder / f"{name}.json").read_text())["format_version"] == 2
    result = via(folder / f"{name}.json").transform(*answers["point"])
    assert {key: getattr(result, key) for key in answers[name]} == pytest.approx(answers[name], abs=1e-6)


def test_format_2_recipes_still_build(cli, tmp_path):
    shutil.copytree(DATA / "format-2", tmp_path / "old")
    cli("tables", "rebuild", "old/recipes.toml", "--check")


def test_a_format_1_recipe_still_builds(cli, tmp_path):
    shutil.copytree(DATA / "format-1", tmp_path / "old")
    lines = cli("tables", "rebuild", "old").out.decode().splitlines()
    assert [line.split(":")[0] for line in lines] == ["series", "mesh"]
    source, target = pass_points_of(tmp_path / "old/pass-points.csv")
    assert gap(through(via("old/mesh.json"), source), target) < 1e-6


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:2000], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: '{"kind": "mesh"}', "no table"),
        (lambda text: text.replace('"north": 55', '"north": 56', 1), "checksum"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 3'), "upgrade"),
    ],
)
def test_a_damaged_table_stops_start_up(cli, tmp_path, damage, cause):
    (tmp_path / "mine.json").write_text(damage((DATA / "format-1/series.json").read_text()))
    message = cli("tables", "list", "--tables", ".", code=1).err
    assert "mine.json" in message and cause in message
    assert cli("serve", "--tables", ".", "--port", 0, code=1).err == message


def test_reformatting_a_table_does_no_harm(cli, tmp_path):
    (tmp_path / "mine.json").write_text(json.dumps(json.loads((DATA / "format-1/mesh.json").read_text()), indent=3))
    assert "mine" in [table["name"] for table in cli("tables", "list", "--tables", ".", "--json").json["tables"]]


def test_the_shipped_tables_are_what_their_recipes_give(cli):
    assert cli("tables", "rebuild", "--check").out.count(b"\n") == len(list((ROOT / "tables").glob("*.json")))


def test_a_rebuild_is_byte_identical_says_what_moved_and_fails_whole(cli, tmp_path):
    town = shutil.copytree(EXAMPLES / "town", tmp_path / "town")
    (town / "recipes.toml").write_text(SERIES + (town / "recipes.toml").read_text())
    assert cli("tables", "rebuild", town).out == b"zones: new\ntown: new\n"
    first = (town / "town.json").read_bytes()
    assert str(tmp_path).encode() not in first
    assert cli("tables", "rebuild", town / "recipes.toml").out.count(b"identical") == 2
    assert (town / "town.json").read_bytes() == first

    points = town / "network/points.csv"
    header, rows = points.read_text().split("role\n")
    rows = [row.split(",") for row in rows.split()]
    points.write_text(f"{header}role\n" + "".join(f"{a},{float(b) + 0.25},{c},{d}\n" for a, b, c, d in rows))
    assert "town" in cli("tables", "rebuild", town, "--check", code=1).err
    assert (town / "town.json").read_bytes() == first
    assert b"town: moved by at most 0.25 m" in cli("tables", "rebuild", town).out

    before = {path: path.read_bytes() for path in town.glob("*.json")}
    (town / "recipes.toml").write_text((town / "recipes.toml").read_text().replace("31468", "31466"))
    (town / "old.csv").write_text("id,east,north\nT01,1,x\n")
    assert "old.csv" in cli("tables", "rebuild", town, code=1).err
    assert {path: path.read_bytes() for path in town.glob("*.json*")} == before


def test_fields_and_a_network_are_joined_into_a_mesh_by_one_rebuild(cli, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "recipes.toml").write_text(
        """
        [[mesh]]
        name = "joined"
        source = "EPSG:31467"
        target = "EPSG:25832"
        old = "town/old.csv"
        [mesh.new]
        fixed = "fields/fixed.csv"
        join = [
            { list = "fields/north-west.csv", keep_scale = true },
            "fields/south-east.csv",
            { network = "town/network", system = "EPSG:25832", free = true },
        ]
        """
    )
    cli("tables", "rebuild", "recipes.toml")
    cli("tables", "rebuild", "town")
    z = pass_points_of(DATA / "format-1/pass-points.csv")[0][8:13]
    assert 0 < gap(through(Transformer(via="joined.json"), z), through(Transformer(via="town/town.json"), z)) < 0.02


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[[series]", "TOML"),
        (SERIES + "colour = 1", "colour"),
        (SERIES * 2, "taken"),
        (SERIES.replace("zones", "../zones"), "plain file name"),
        ('[[mesh]]\nname = "m"\nold = "a.csv"', "old and new"),
        ('[[mesh]]\nname = "m"\npass_points = "gone.csv"', "gone.csv"),
    ],
)
def test_a_faulty_recipe_is_explained(cli, tmp_path, text, cause):
    (tmp_path / "recipes.toml").write_text(text)
    assert cause in cli("tables", "rebuild", "recipes.toml", code=1).err
    assert not list(tmp_path.glob("*.json"))

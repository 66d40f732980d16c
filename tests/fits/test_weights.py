"""Weights, tests, check points, heights and field files, against independent least squares. The files are synthetic."""

import json
import os
import re
import shutil

import numpy as np
import pyproj
import pytest
from scipy.interpolate import RBFInterpolator

import passpunkt
import sweep_weights
from passpunkt import DataError, Transformer
from support import DATA, EXAMPLES, columns_of, public

GIVEN = DATA / "inputs/weights"


def near(expected, within=1e-4):
    return pytest.approx(expected, abs=within, rel=0)


@pytest.fixture
def fitted(cli):
    return lambda names, *options: (
        cli("tables", "fit", *(GIVEN / one for one in names.split()), "-o", "fit.json", "--json", *options).json
    )


def served(*point):
    result = Transformer(via="fit.json").transform(*(point or (1250, 5200)))
    return (result.east, result.north, result.height)[: len(point) or 2]


@pytest.mark.parametrize("names", ["mixed-sigmas.csv", "mixed-old.csv mixed-new.csv"])
def test_weights(fitted, names):
    found = fitted(names, "--weights", "sigma", "--residuals", "none")
    assert served() == near((512430.3769, 5403492.2806)) and not found["suspects"]
    assert found["scale"] == near(0.99962901, 1e-8) and found["sigma_ratio"] == near(0.848, 1e-3)
    for row, expected in ((0, (0.368, 0.83, 0.073)), (5, (0.999, 1.82, 0.890))):
        assert [found["residuals"][row][key] for key in ("redundancy", "test", "detectable")] == near(expected, 6e-3)
    found = fitted(names, "--residuals", "none")
    assert served() == near((512430.4221, 5403492.2723)) and found["remarks"][-1]["option"] == "weights"
    assert fitted(names, "--weights", "sigma")["distributed"] == "collocation"
    assert served() == near((512430.3748, 5403492.2747), 0.015)


@pytest.mark.parametrize("sigma", [(), ("--sigma", 0.01)])
@pytest.mark.parametrize(
    ("name", "suspects", "figures"),
    [
        ("twins", {"P1", "P2"}, None),
        ("eight-sigma", {"P1"}, (0.906, 7.33, 0.047)),
        ("far-point", {"P1"}, (0.166, 7.14, 0.109)),
    ],
)
def test_small_blunders(fitted, name, suspects, figures, sigma):
    found = fitted(f"{name}.csv", *sigma)
    assert set(found["suspects"]) == suspects
    if sigma and figures:
        assert [found["residuals"][0][key] for key in ("redundancy", "test", "detectable")] == near(figures, 6e-3)


def test_check_points(fitted):
    found = fitted("eight-sigma.csv", "--check", "P1,P7")
    assert [one[axis] for one in found["check_points"] for axis in ("east", "north")] == near(
        [0.0149, -0.0732, -0.0038, -0.0123]
    )
    assert found["sha256"] == fitted("eight-sigma.csv", "--exclude", "P1,P7")["sha256"]
    assert fitted("eight-sigma.csv", "--check", "P1,P7", "--residuals", "none")["check_points"][0]["north"] == near(
        -0.0773
    )


def test_the_accuracy_between_clusters(fitted):
    fitted("clusters.csv", "--check", ",".join(f"C{number}" for number in range(1, 11)))
    east, north = (values[-10:] for values in columns_of(GIVEN / "clusters.csv", "source_east", "source_north"))
    assert 0.04 < np.sqrt(np.mean(Transformer(via="fit.json").transform(east, north).accuracy ** 2)) < 0.06


def test_a_step_and_a_point_measured_twice(fitted):
    found = fitted("two-sheets.csv")
    assert not found["suspects"] and re.search(
        r"\+0.21 east, -0.15 north from the points 'W.* 0.8 cm", found["notes"][-1]
    )
    found = fitted("measured-twice.csv", "--residuals", "none")
    assert found["pass_points"] == 8 and re.search("15 mm.* 4 mm", found["notes"][-1])
    assert served() == near((512430.3762, 5403492.2755))


def test_seven_parameters(fitted, cli):
    found, point = (
        fitted("seven-parameters.csv", "--model", "helmert3d", "--residuals", "none", "--report", "p.html"),
        (1150, 5100, 120),
    )
    expected = near((512387.4213, 5403357.5087, 433.3511))
    assert served(*point) == expected and (found["sigma"], found["redundancy"]) == near((0.0051, 11))
    assert found["scale"] == near(1.00010372, 1e-8) and sum(
        3 * one["redundancy"] for one in found["residuals"]
    ) == near(11)
    assert (
        pyproj.Transformer.from_pipeline(cli("tables", "export", "fit.json").out.decode()).transform(*point) == expected
    )
    with pytest.raises(DataError, match="needs its height"):
        served()
    for way in ("distance", "collocation"):
        fitted("seven-parameters.csv", "--model", "helmert3d", "--residuals", way)
        back = Transformer(via="fit.json", inverse=True).transform(*served(*point))
        assert (back.east, back.north, back.height) == near(point, 1e-6)


def test_finlands_benchmarks():
    path = public("heights/finland/benchmarks.csv")
    tables = {
        model: passpunkt.fit(path, model=f"height-{model}", source="2393+5717", target="2393+3900")
        for model in ("shift", "plane", "surface")
    }
    assert [tables[model].summary["validation"]["none"] for model in ("shift", "plane")] == near([0.0707, 0.0634])
    assert tables["surface"].summary["validation"]["surface"] <= 0.0069
    east, north, old = columns_of(public("heights/finland/n60.csv"), "east", "north", "height")
    (new,) = columns_of(public("heights/finland/n2000.csv"), "height")
    assert np.abs(Transformer(via=tables["surface"]).transform(east, north, old).height - new).max() < 0.03


@pytest.mark.parametrize(("model", "form"), [("shift", "pipeline"), ("plane", "pipeline"), ("surface", "tinshift")])
def test_heights_go_to_proj(cli, tmp_path, model, form):
    places = np.random.default_rng(1).uniform(0, 1000, (7, 2))
    change = 0.3 + places @ [1e-5, -2e-5] + 0.002 * np.sin(places[:, 0] / 300)
    np.savetxt(
        "b.csv",
        np.c_[places, 100 + 0 * change, 100 + change],
        "%.5f",
        ",",
        header="east,north,source_height,target_height",
        comments="",
    )
    cli("tables", "fit", "b.csv", "--model", f"height-{model}", "-o", "fit.json", "--report", "p.html")
    pipeline = cli(
        "tables", "export", "fit.json", "--format", form, *["-o", "t.json"] * (form == "tinshift")
    ).out.decode()
    point = (*places.mean(axis=0), 50)
    assert pyproj.Transformer.from_pipeline(pipeline).transform(*point) == near(served(*point))
    if model == "surface":
        assert served(*point)[2] == near(50 + RBFInterpolator(places, change)([point[:2]])[0])


@pytest.mark.parametrize("given", [["two-faces"], ["two-faces.gsi", "--points", GIVEN / "two-faces/points.csv"]])
def test_two_faces(cli, given):
    points = {one["id"]: one for one in cli("adjust", GIVEN / given[0], *given[1:], "--json").json["points"]}
    found = [points[name][axis] for name in ("S", "N1", "N2") for axis in ("east", "north", "height")]
    assert found == near([999.9998, 4999.9998, 99.9997, 1094.9996, 4959.9999, 104.4992, 930, 5059.9992, 96.7991], 1e-3)


def test_a_misspelt_id(cli):
    assert re.search("'8' is never observed.*'B'.* not listed", cli("adjust", GIVEN / "misspelt-point", code=1).err)


def test_a_weighted_join_is_the_weighted_fit(tmp_path):
    rows = np.loadtxt(GIVEN / "mixed-sigmas.csv", delimiter=",", skiprows=1, usecols=range(1, 7))
    lines = [f"P{n},{row[0]},{row[1]},{np.hypot(*row[4:])}" for n, row in enumerate(rows)]
    (tmp_path / "a.csv").write_text("\n".join(["id,east,north,sigma", *lines, "Q,1250,5200,0.01"]))
    (tmp_path / "b.csv").write_text(
        "id,east,north\n" + "".join(f"P{n},{row[2]},{row[3]}\n" for n, row in enumerate(rows))
    )
    point = passpunkt.join([tmp_path / "a.csv"], tmp_path / "b.csv", weights="sigma")["points"][-1]
    assert (point["east"], point["north"]) == near((512430.3769, 5403492.2806))


def test_a_weighted_mesh_is_not_pulled_by_rough_points():
    errors = [
        abs(complex(*(getattr(result, axis) for axis in ("east", "north"))) - (512430.3748 + 5403492.2747j))
        for weights in ("equal", "sigma")
        for result in [
            Transformer(via=passpunkt.fit(GIVEN / "mixed-sigmas.csv", model="mesh", weights=weights)).transform(
                1250, 5200
            )
        ]
    ]
    assert errors[1] < 0.02 < errors[0]


def test_the_town_by_one_rebuild(cli, tmp_path):
    shutil.copytree(EXAMPLES / "town", tmp_path, dirs_exist_ok=True)
    cli("tables", "rebuild", "recipes.toml")
    assert json.loads((tmp_path / "town.json").read_text())["made"]["weights"] == "sigma"
    assert "Weights" in (tmp_path / "town.html").read_text()


@pytest.mark.parametrize("recipe", sweep_weights.RECIPES)
def test_a_part_of_the_sweep(recipe):
    assert sweep_weights.named_rightly(recipe, 30, None) >= 0.85


def test_a_plane_of_heights_from_a_full_file_of_pass_points(fitted):
    rows = np.loadtxt(GIVEN / "seven-parameters.csv", delimiter=",", skiprows=1, usecols=range(1, 7))
    east, north, old, _, _, new = rows.T
    terms = np.linalg.lstsq(np.c_[east, north, east**0], new - old)[0]
    assert "the target's were not used" in str(fitted("seven-parameters.csv", "--model", "height-plane")["notes"])
    assert served(1200, 5100, 100) == near((1200, 5100, 100 + terms @ [1200, 5100, 1]))


def test_such_a_file_may_come_through_a_pipe(cli, tmp_path):
    reading, writing = os.pipe()
    with open(reading, "rb"):
        with open(writing, "wb") as pipe:
            pipe.write((GIVEN / "seven-parameters.csv").read_bytes())
        run = cli("tables", "fit", f"/dev/fd/{reading}", "--model", "height-plane", "-o", tmp_path / "plane.json")
    assert "the target's were not used" in run.err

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

INPUTS = DATA / "inputs/weights"


def near(expected, within=1e-4):
    return pytest.approx(expected, abs=within, rel=0)


@pytest.fixture
def fit_summary(cli):
    """Writes fit.json from the files with these names, and returns what --json prints."""

    def run(names, *options):
        files = [INPUTS / name for name in names.split()]
        return cli("tables", "fit", *files, "-o", "fit.json", "--json", *options).json

    return run


def through_fit(*point):
    """Return a point after fit.json. By default it is one in the middle of the site."""
    result = Transformer(via="fit.json").transform(*(point or (1250, 5200)))
    return (result.east, result.north, result.height)[: len(point) or 2]


@pytest.mark.parametrize("names", ["mixed-sigmas.csv", "mixed-old.csv mixed-new.csv"])
def test_a_weighted_fit_and_its_tests_equal_independent_least_squares(fit_summary, names):
    summary = fit_summary(names, "--weights", "sigma", "--residuals", "none")
    assert through_fit() == near((512430.3769, 5403492.2806)) and not summary["suspects"]
    assert summary["scale"] == near(0.99962901, 1e-8) and summary["sigma_ratio"] == near(0.848, 1e-3)
    for row, expected in ((0, (0.368, 0.83, 0.073)), (5, (0.999, 1.82, 0.890))):
        assert [summary["residuals"][row][key] for key in ("redundancy", "test", "detectable")] == near(expected, 6e-3)
    summary = fit_summary(names, "--residuals", "none")
    assert through_fit() == near((512430.4221, 5403492.2723)) and summary["remarks"][-1]["option"] == "weights"
    assert fit_summary(names, "--weights", "sigma")["distributed"] == "collocation"
    assert through_fit() == near((512430.3748, 5403492.2747), 0.015)


@pytest.mark.parametrize("sigma", [(), ("--sigma", 0.01)])
@pytest.mark.parametrize(
    ("name", "suspects", "figures"),
    [
        ("twins", {"P1", "P2"}, None),
        ("eight-sigma", {"P1"}, (0.906, 7.33, 0.047)),
        ("far-point", {"P1"}, (0.166, 7.14, 0.109)),
    ],
)
def test_small_blunders_are_suspects_with_and_without_a_sigma(fit_summary, name, suspects, figures, sigma):
    summary = fit_summary(f"{name}.csv", *sigma)
    assert set(summary["suspects"]) == suspects
    if sigma and figures:
        assert [summary["residuals"][0][key] for key in ("redundancy", "test", "detectable")] == near(figures, 6e-3)


def test_check_points_get_residuals_and_have_no_part_in_the_table(fit_summary):
    summary = fit_summary("eight-sigma.csv", "--check", "P1,P7")
    assert [point[axis] for point in summary["check_points"] for axis in ("east", "north")] == near(
        [0.0149, -0.0732, -0.0038, -0.0123]
    )
    assert summary["sha256"] == fit_summary("eight-sigma.csv", "--exclude", "P1,P7")["sha256"]
    assert fit_summary("eight-sigma.csv", "--check", "P1,P7", "--residuals", "none")["check_points"][0][
        "north"
    ] == near(-0.0773)


def test_the_accuracy_between_clusters(fit_summary):
    fit_summary("clusters.csv", "--check", ",".join(f"C{number}" for number in range(1, 11)))
    east, north = (values[-10:] for values in columns_of(INPUTS / "clusters.csv", "source_east", "source_north"))
    assert 0.04 < np.sqrt(np.mean(Transformer(via="fit.json").transform(east, north).accuracy ** 2)) < 0.06


def test_a_step_and_a_point_measured_twice(fit_summary):
    summary = fit_summary("two-sheets.csv")
    assert not summary["suspects"] and re.search(
        r"\+0.21 east, -0.15 north from the points 'W.* 0.8 cm", summary["notes"][-1]
    )
    summary = fit_summary("measured-twice.csv", "--residuals", "none")
    assert summary["pass_points"] == 8 and re.search("15 mm.* 4 mm", summary["notes"][-1])
    assert through_fit() == near((512430.3762, 5403492.2755))


def test_seven_parameters_are_fitted_exported_and_inverted(fit_summary, cli):
    summary, point = (
        fit_summary("seven-parameters.csv", "--model", "helmert3d", "--residuals", "none", "--report", "p.html"),
        (1150, 5100, 120),
    )
    expected = near((512387.4213, 5403357.5087, 433.3511))
    assert through_fit(*point) == expected and (summary["sigma"], summary["redundancy"]) == near((0.0051, 11))
    assert summary["scale"] == near(1.00010372, 1e-8) and sum(
        3 * point["redundancy"] for point in summary["residuals"]
    ) == near(11)
    assert (
        pyproj.Transformer.from_pipeline(cli("tables", "export", "fit.json").out.decode()).transform(*point) == expected
    )
    with pytest.raises(DataError, match="needs its height"):
        through_fit()
    for way in ("distance", "collocation"):
        fit_summary("seven-parameters.csv", "--model", "helmert3d", "--residuals", way)
        back = Transformer(via="fit.json", inverse=True).transform(*through_fit(*point))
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
def test_an_exported_fit_of_heights_agrees_in_proj(cli, tmp_path, model, form):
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
    assert pyproj.Transformer.from_pipeline(pipeline).transform(*point) == near(through_fit(*point))
    if model == "surface":
        assert through_fit(*point)[2] == near(50 + RBFInterpolator(places, change)([point[:2]])[0])


def test_the_export_of_a_surface_with_cusps_ends_and_states_its_loss(cli, monkeypatch):
    monkeypatch.setattr("passpunkt.tables.height_tinshift._MAX_WORK", 5000)
    model = "--model", "height-shift", "--residuals", "collocation", "--check", "P2"
    cli("tables", "fit", INPUTS / "seven-parameters.csv", *model, "-o", "fit.json")
    export = cli("tables", "export", "fit.json", "--format", "tinshift", "-o", "t.json")
    largest_loss = float(export.err.partition("largest loss: ")[2].split()[0])
    point = (*np.loadtxt(INPUTS / "seven-parameters.csv", delimiter=",", skiprows=1, usecols=(1, 2)).mean(axis=0), 50)
    by_proj = pyproj.Transformer.from_pipeline(export.out.decode()).transform(*point)
    assert largest_loss > 0.0001 and by_proj == near(through_fit(*point), 2 * largest_loss)


@pytest.mark.parametrize("given", [["two-faces"], ["two-faces.gsi", "--points", INPUTS / "two-faces/points.csv"]])
def test_readings_in_two_faces_are_adjusted(cli, given):
    points = {point["id"]: point for point in cli("adjust", INPUTS / given[0], *given[1:], "--json").json["points"]}
    coordinates = [points[name][axis] for name in ("S", "N1", "N2") for axis in ("east", "north", "height")]
    assert coordinates == near(
        [999.9998, 4999.9998, 99.9997, 1094.9996, 4959.9999, 104.4992, 930, 5059.9992, 96.7991], 1e-3
    )


def test_a_misspelt_id_in_a_network_is_named(cli):
    assert re.search("'8' is never observed.*'B'.* not listed", cli("adjust", INPUTS / "misspelt-point", code=1).err)


def test_a_weighted_join_is_the_weighted_fit(tmp_path):
    rows = np.loadtxt(INPUTS / "mixed-sigmas.csv", delimiter=",", skiprows=1, usecols=range(1, 7))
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
            Transformer(via=passpunkt.fit(INPUTS / "mixed-sigmas.csv", model="mesh", weights=weights)).transform(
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


@pytest.mark.parametrize("scenario", sweep_weights.SCENARIOS)
def test_small_planted_blunders_are_named(scenario):
    assert sweep_weights.share_named_rightly(scenario, 30, None) >= 0.85


def test_a_plane_of_heights_from_a_full_file_of_pass_points(fit_summary):
    rows = np.loadtxt(INPUTS / "seven-parameters.csv", delimiter=",", skiprows=1, usecols=range(1, 7))
    east, north, old, _, _, new = rows.T
    terms = np.linalg.lstsq(np.c_[east, north, east**0], new - old)[0]
    assert "the target's were not used" in str(fit_summary("seven-parameters.csv", "--model", "height-plane")["notes"])
    assert through_fit(1200, 5100, 100) == near((1200, 5100, 100 + terms @ [1200, 5100, 1]))


def test_a_file_of_pass_points_for_heights_may_come_through_a_pipe(cli, tmp_path):
    reading, writing = os.pipe()
    with open(reading, "rb"):
        with open(writing, "wb") as pipe:
            pipe.write((INPUTS / "seven-parameters.csv").read_bytes())
        run = cli("tables", "fit", f"/dev/fd/{reading}", "--model", "height-plane", "-o", tmp_path / "plane.json")
    assert "the target's were not used" in run.err

"""Networks as instruments record them, and the diagnosis."""

import re

import numpy as np
import pytest

import sweep_networks
import synthetic
from passpunkt import DataError, Transformer, adjust
from support import EXAMPLES, gap, positions, public
from synthetic_survey import SYSTEM, simulate_survey


def coordinates(results, *keys):
    """Return one row with these members for each adjusted point, in the order of the simulated survey."""
    by_id = {point["id"]: [point[key] for key in keys] for point in results["points"]}
    return np.array([by_id[f"P{point}"] for point in range(len(by_id))])


@pytest.mark.parametrize("width", [300, 2000, 12_000])
def test_an_errorless_survey_in_space_gives_the_true_points(tmp_path, width):
    survey = simulate_survey(np.random.default_rng(width), width=width, fixed_count=2, relief=width / 40)
    results = adjust(survey.write(tmp_path), system=SYSTEM)
    assert gap(coordinates(results, "east", "north", "height"), survey.true_points) < 0.001
    assert results["diagnosis"] == []


def test_points_without_heights_take_the_mean_height_or_cause_a_warning(tmp_path):
    survey = simulate_survey(np.random.default_rng(0), relief=1)
    folder = survey.write(tmp_path, with_heights=False)
    assert (
        gap(coordinates(adjust(folder, system=SYSTEM, height=600), "east", "north"), survey.true_points[:, :2]) < 0.001
    )
    results = adjust(folder, system=SYSTEM)
    assert any("give --height" in warning for warning in results["warnings"])
    assert results["diagnosis"][0]["cause"] == "scale"
    assert results["diagnosis"][0]["ppm"] == pytest.approx(600 / 6.38, abs=1)


@pytest.mark.parametrize("fault", sweep_networks.FAULTS)
def test_planted_faults_are_named(tmp_path, fault):
    assert sweep_networks.count_outcomes(fault, 20, tmp_path)["right"] >= 18


def test_a_detectable_blunder_is_found_four_times_in_five(tmp_path):
    random = np.random.default_rng(0)
    detections = []
    size = adjust(simulate_survey(np.random.default_rng(1), 6).write(tmp_path), system=SYSTEM)["observations"][2][
        "detectable"
    ]
    for _ in range(60):
        survey = simulate_survey(np.random.default_rng(1), 6)
        survey.add_noise(random)
        survey.readings[2].value += size
        results = adjust(survey.write(tmp_path), system=SYSTEM)
        detections.append(abs(results["observations"][2]["test"]) > results["likeliest_blunder"]["critical"])
    assert np.mean(detections) == pytest.approx(0.8, abs=0.13)


def test_a_scale_is_estimated(cli, tmp_path):
    random = np.random.default_rng(0)
    survey = simulate_survey(random)
    survey.add_noise(random)
    survey.stretch_distances(150e-6)
    results = cli("adjust", survey.write(tmp_path), "--system", SYSTEM, "--scale", "--json").json
    assert abs(results["scale"]["ppm"] - 150) < 3 * results["scale"]["sigma_ppm"] < 6
    assert results["diagnosis"] == [] and gap(coordinates(results, "east", "north"), survey.true_points[:, :2]) < 0.01


def test_robust_lists_what_it_weighted_down(cli, tmp_path):
    random = np.random.default_rng(0)
    survey = simulate_survey(random)
    survey.add_noise(random)
    blunders = {3: 0.05, 50: 0.4, 97: -0.03}
    for row, size in blunders.items():
        survey.readings[row].value += size
    run = cli("adjust", survey.write(tmp_path), "--system", SYSTEM, "--robust", "--json")
    assert {entry["index"] for entry in run.json["weighted_down"]} == set(blunders) and "weighted down 3" in run.err
    assert gap(coordinates(run.json, "east", "north", "height"), survey.true_points) < 0.015
    assert gap(coordinates(adjust(tmp_path, system=SYSTEM), "east", "north", "height"), survey.true_points) > 0.03


def test_the_summary_and_the_report_show_the_same_baardas_w(cli, tmp_path):
    survey = simulate_survey(np.random.default_rng(0))
    survey.readings[5].value += 0.1
    run = cli("adjust", survey.write(tmp_path), "--system", SYSTEM, "--report", "report.html", "-o", "adjusted.csv")
    test = f"{adjust(tmp_path, system=SYSTEM)['observations'][5]['test']:+.2f}"
    assert test in run.out.decode() and f">{test}<" in (tmp_path / "report.html").read_text()


def test_nothing_is_located_at_a_redundancy_of_one(tmp_path):
    (tmp_path / "points.csv").write_text("id,east,north,role\nA,0,0,fixed\nB,800,0,fixed\nC,400,900,fixed\n")
    rows = "distance,A,P,500.2,2\ndistance,B,P,500,2\ndistance,C,P,600,2\n"
    (tmp_path / "observations.csv").write_text("kind,from,to,value,sigma\n" + rows)
    results = adjust(tmp_path)
    assert [entry["cause"] for entry in results["diagnosis"]] == ["undecidable"] and not results["likeliest_blunder"]


def test_a_missing_reduction_is_diagnosed_as_a_scale():
    first = adjust(EXAMPLES / "town/network")["diagnosis"][0]
    assert first["cause"] == "scale" and "--system" in first["message"]


def test_the_faults_of_published_networks_are_diagnosed():
    kokes = adjust(public("gama/kokes-traverse-01.gkf"))
    assert kokes["diagnosis"][0]["cause"] == "scale"
    assert abs(kokes["diagnosis"][0]["ppm"]) == pytest.approx(120, abs=15)
    distances, directions = kokes["groups"]
    assert distances["sigma_ratio"] > 4 and directions["sigma_ratio"] < 0.8
    # Together the groups make up Gama's sum of squares, whose unit of weight is 8.
    squares = sum(group["sigma_ratio"] ** 2 * group["redundancy"] for group in kokes["groups"])
    assert squares == pytest.approx(220239.95 / 8**2)
    first = adjust(public("gama/Niemeier-bad-fixed-point.gkf"))["diagnosis"][0]
    assert (first["cause"], first["id"]) == ("fixed point", "106")


def test_azimuths_to_targets_without_coordinates():
    """Krumm's published answer."""
    results = adjust(public("gama/Krumm_Traverse1"))
    new = [point for point in results["points"] if not point["fixed"]]
    assert gap(positions(new), [2347.8218 + 8231.2745j, 2239.7178 + 7982.4237j]) < 1e-4


@pytest.mark.parametrize(
    ("right", "wrong", "named"),
    [
        ("<network>", '<network axes_xy="en">', "axes_xy"),
        ("<distance to", '<distance stddev="9" to', "stddev"),
        ("<distance to", "<distanse to", "distanse"),
    ],
)
def test_misspelt_xml_is_refused(tmp_path, right, wrong, named):
    (path := tmp_path / "grid.gkf").write_text(synthetic.grid_network(3)[0].replace(right, wrong, 1))
    with pytest.raises(DataError, match=named):
        adjust(path)


@pytest.mark.parametrize(("declared", "codec"), [("cp-1250", "cp1250"), ("iso-8859-2",) * 2, ("utf-16",) * 2])
def test_gama_files_are_read_in_their_declared_encoding(tmp_path, declared, codec):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + synthetic.grid_network(3)[0].replace("1_1", "Žďár")
    (path := tmp_path / "grid.gkf").write_text(text, codec)
    assert "Žďár" in [point["id"] for point in adjust(path)["points"]]


def test_a_recipe_builds_a_mesh_from_a_network_in_space(cli, tmp_path):
    survey = simulate_survey(np.random.default_rng(0), 25)
    survey.write(tmp_path / "network")
    new = survey.true_points[:, 1] + 1j * survey.true_points[:, 0]
    old = (new - new.mean()) * np.exp(0.3j) + 5000 + 5000j
    synthetic.write_points(tmp_path / "old.csv", {f"P{row}": z for row, z in enumerate(old.tolist())})
    (tmp_path / "recipes.toml").write_text(
        f'[[mesh]]\nname = "site"\ntarget = "{SYSTEM}"\nold = "old.csv"\n'
        f'new = {{ network = "network", system = "{SYSTEM}", robust = true }}\n'
    )
    cli("tables", "rebuild", "recipes.toml")
    moved = Transformer(via=tmp_path / "site.json").transform(5000, 5000)
    assert abs(complex(moved.north, moved.east) - new.mean()) < 0.001


def test_an_observation_beyond_gamas_tolerance_is_kept_with_a_warning(tmp_path):
    text = synthetic.grid_network(4)[0]
    (path := tmp_path / "grid.gkf").write_text(text)
    assert not any("tol-abs" in warning for warning in adjust(path)["warnings"])
    path.write_text(re.sub(r'(<distance to="2_2" val=")[\d.]+', r"\g<1>690", text, count=1))
    results = adjust(path)
    assert any("tol-abs" in warning for warning in results["warnings"]) and not results["left_out"]["observations"]

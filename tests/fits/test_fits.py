"""Fits, the search for blunders, and the protocol. The files are synthetic."""

import json
import pickle
import shutil

import numpy as np
import pyproj
import pytest

import passpunkt
import sweep_fits
from passpunkt import DataError, PointError, Transformer
from passpunkt.core.arrays import east_north_rows
from support import DATA, by_proj, gap, pass_points_of, public, rows_of, through
from sweep_fits import random_site

FITS = DATA / "inputs/fits"


def make_table(cli, name, *more, kind="fit", code=0):
    return cli("tables", kind, FITS / name, "-o", "table.json", *more, code=code)


def by_normal_equations(source, target, model):
    """The textbook forms, in real numbers. The rigid one is Kabsch's."""
    old, new = (
        east_north_rows(source) - east_north_rows(source).mean(axis=0),
        east_north_rows(target) - east_north_rows(target).mean(axis=0),
    )
    if model == "affine":
        matrix = np.linalg.solve(old.T @ old, old.T @ new)
    elif model == "rigid":
        left, _, right = np.linalg.svd(old.T @ new)
        matrix = left @ right
    else:
        design = np.r_[np.c_[old[:, 0], old[:, 1]], np.c_[old[:, 1], -old[:, 0]]]
        a, o = np.linalg.solve(design.T @ design, design.T @ new.T.ravel())
        matrix = np.array([[a, -o], [o, a]])
    return lambda z: (
        ((east_north_rows(z) - east_north_rows(source).mean(axis=0)) @ matrix + east_north_rows(target).mean(axis=0))
        @ [1j, 1]
    )


@pytest.mark.parametrize("model", ["helmert", "rigid", "affine"])
@pytest.mark.parametrize("count", [3, 7, 30])
def test_plain_fits_are_the_least_squares_solution_and_spread_ones_keep_their_points(model, count):
    source, target, _ = random_site(count, np.random.default_rng(count))
    z = source.mean() + (source - source.mean()) * 1.3j
    plain, spread = (
        passpunkt.fit(east_north_rows(source), east_north_rows(target), model=model, residuals=how)
        for how in ("none", "distance")
    )
    independent = by_normal_equations(source, target, model)
    assert gap(through(Transformer(via=plain), z), independent(z)) < 1e-6
    weights = 1 / np.abs(z[:, None] - source) ** 2
    wanted = independent(z) + weights @ (target - independent(source)) / weights.sum(axis=1)
    there = pickle.loads(pickle.dumps(Transformer(via=spread)))
    assert gap(through(there, z), wanted) < 1e-6 and gap(through(there, source), target) < 1e-6
    assert gap(through(Transformer(via=spread, inverse=True), wanted), z) < 1e-6


def test_accuracy_grows_with_the_distance_and_far_points_are_marked():
    source, target, _ = random_site(8, np.random.default_rng(0))
    table = passpunkt.fit(east_north_rows(source), east_north_rows(target))
    z = source.mean() + np.abs(source - source.mean()).max() * np.array([0, 1, 1.99, 2.01, 20])
    moved = Transformer(via=table, extrapolate=True).transform(z.imag, z.real)
    assert list(moved.status) == ["ok"] * 3 + ["extrapolated"] * 2 and (np.diff(moved.accuracy) > 0).all()
    with pytest.raises(PointError, match=r"index 3.*--extrapolate"):
        Transformer(via=table).transform(z.imag, z.real)


def test_a_difference_of_projection_is_removed_and_exported(cli):
    source = 5_569_000 + 3_588_000j + np.random.default_rng(0).uniform(-20_000, 20_000, (6, 2)) @ [1, 1j]
    z = source.mean() + 15_000 + np.zeros(1)
    for model, target in (("helmert", 31468), ("rigid", 4314), ("affine", 3068)):
        given = np.c_[east_north_rows(source), east_north_rows(by_proj((31467, target), source))]
        np.savetxt(
            "points.csv", given, "%.12f", ",", header="source_east,source_north,target_east,target_north", comments=""
        )
        systems = ("--from", 31467, "--to", target, "--skip-area-check")
        cli("tables", "fit", "points.csv", *systems, "--model", model, "--residuals", "none", "-o", "fit.json")
        peer = pyproj.Transformer.from_pipeline(cli("tables", "export", "fit.json").out.decode())
        for moved in (through(Transformer(via="fit.json"), z), by_proj(peer, z)):
            assert gap(moved, by_proj((31467, target), z)) < (1e-10 if target == 4314 else 1e-5)


@pytest.mark.parametrize(
    ("name", "point", "answer"),
    [
        ("two-points.csv", (84862.54, 3865.36), (646546.8808, 250276.2827)),
        ("straight-road.csv", (1500, 5300), (512606.5950, 5403695.7247)),
        ("site-grid.csv", (1200, 5150), (512408.8836, 5403424.9381)),
    ],
)
def test_plain_helmert_on_the_samples(cli, name, point, answer):
    summary = make_table(cli, name, "--residuals", "none", "--json").json
    moved = Transformer(via="table.json", extrapolate=True).transform(*point)
    assert (moved.east, moved.north) == pytest.approx(answer, abs=1e-4)
    if name == "two-points.csv":
        assert (summary["sigma"], summary["redundancy"], moved.accuracy) == (
            None,
            0,
            None,
        ) and "nothing checks" in moved.notes[0]
    else:
        assert (summary["scale"], summary["rotation"]) == pytest.approx((0.99962, -27.3), abs=3e-3)
        assert summary["sigma"] == pytest.approx(0.01, rel=0.4) and not summary["suspects"]


@pytest.mark.parametrize("kind", ["fit", "mesh"])
@pytest.mark.parametrize(
    ("name", "suspects"),
    [
        ("five-with-a-blunder.csv", {"P2"}),
        ("thirty-with-two-blunders.csv", {"P1", "P21"}),
        ("six-ids-exchanged.csv", {"P1", "P3"}),
    ],
)
def test_blunders_are_named_and_lead_the_summary(cli, tmp_path, kind, name, suspects):
    summary = make_table(cli, name, "--json", kind=kind).json
    assert set(summary["suspects"]) == suspects
    assert ("exchanged with" in str(summary["suspect_errors"])) == ("exchanged" in name)
    assert make_table(cli, name, kind=kind).out.startswith(b"Suspect pass points")
    assert json.loads((tmp_path / "table.json").read_text())["error"]["rms"] > 0.3
    source = pass_points_of(FITS / name)[0]
    spoilt = source[int(min(suspects)[1:]) - 1]
    moved = Transformer(via="table.json").transform(spoilt.imag, spoilt.real)
    assert moved.accuracy > 1 and "suspect" in moved.notes[0]
    assert not make_table(cli, name, "--json", "--exclude", ",".join(suspects), kind=kind).json["suspects"]


def test_exchanged_digits_are_recognised():
    source, target, _ = random_site(7, np.random.default_rng(0))
    old, new = east_north_rows(source).round(3), east_north_rows(target).round(3)
    text = f"{new[2, 1]:.3f}"
    new[2, 1] = float(text[:4] + text[5] + text[4] + text[6:])
    assert passpunkt.fit(old, new).document["suspects"][0]["cause"].endswith(f"target north would fit as {text}")


def test_a_mirror_image_is_refused_even_with_a_blunder():
    for count in (3, 4, 6, 12):
        source, target, _ = random_site(count, np.random.default_rng(count))
        target[0] += 900 * (count > 4)
        with pytest.raises(DataError, match="mirror"):
            passpunkt.fit(east_north_rows(source)[:, ::-1], east_north_rows(target))


def test_where_a_model_cannot_serve_the_message_names_one_that_can(cli):
    for name, more, kind in (
        ("two-points.csv", (), "mesh"),
        ("straight-road.csv", (), "mesh"),
        ("straight-road.csv", ("--model", "affine"), "fit"),
    ):
        assert "--model helmert" in make_table(cli, name, *more, kind=kind, code=1).err
    make_table(cli, "curved-road.csv", kind="mesh")
    assert "helmert" in Transformer(via="table.json", on_error="flag").transform(1800, 4986).message
    make_table(cli, "curved-road.csv")
    assert 0.005 < Transformer(via="table.json").transform(1800, 4986).accuracy < 0.03


@pytest.mark.parametrize("kind", ["fit", "mesh"])
def test_a_site_grid_needs_only_its_target(cli, kind):
    make_table(cli, "site-grid.csv", "--to", "EPSG:25832", kind=kind)
    z = np.array([5150 + 1200j])
    there = through(Transformer(via="table.json"), z)
    assert gap(there, 5403424.9381 + 512408.8836j) < 0.03
    onward = through(Transformer(target=25833, via="table.json"), z)
    assert gap(onward, by_proj((25832, 25833), there)) < 1e-6
    assert gap(through(Transformer(25833, via="table.json"), onward), z) < 1e-6


def test_an_agencys_column_names_and_a_qgis_points_file_are_read(cli, tmp_path):
    systems = ("--from", 3912, "--to", 3794)
    assert "--source-east" in make_table(cli, "named-columns.txt", *systems, code=1).err
    make_table(
        cli,
        "named-columns.txt",
        *systems,
        "--source-east",
        "Y_GK",
        "--source-north",
        5,
        "--target-east",
        2,
        "--target-north",
        "N_TM",
    )
    assert through(Transformer(via="table.json"), np.array([101000 + 461000j])) == pytest.approx(
        101486.460 + 460629.092j, abs=1e-6
    )
    (tmp_path / "map.points").write_text(
        '#CRS: PROJCRS["ETRS89 / UTM zone 32N",ID["EPSG",25832]]\n'
        + (FITS / "georeferencer.points").read_text()
        + "1,2,3,4,0,0,0,0\n"
    )
    table = passpunkt.fit(tmp_path / "map.points")
    assert len(table.ids) == 4 and through(Transformer(via=table), np.array([2000 + 1000j])) == pytest.approx(
        5567450.2 + 587900.1j, abs=1e-6
    )


def test_a_fit_in_a_request_equals_one_from_a_recipe(client, cli, tmp_path):
    header, *lines = rows_of((FITS / "five-with-a-blunder.csv").read_text())
    given = [dict(zip(header, [line[0], *map(float, line[1:])], strict=True)) for line in lines]
    body = {"pass_points": given, "model": "rigid", "residuals": "none", "points": [{"east": 1200, "north": 5150}]}
    answer = client.post("/v1/transform", json=body).json
    assert (
        answer["suspects"] == ["P2"] and "P2" in answer["notes"][0] and answer["scale"] == pytest.approx(1, abs=1e-12)
    )
    shutil.copy(FITS / "five-with-a-blunder.csv", tmp_path)
    (tmp_path / "recipes.toml").write_text(
        '[[fit]]\nname = "site"\npass_points = "five-with-a-blunder.csv"\nmodel = "rigid"\nresiduals = "none"\n'
    )
    assert (
        "P2" in cli("tables", "rebuild", "recipes.toml").err
        and b"identical" in cli("tables", "rebuild", "recipes.toml", "--check").out
    )
    assert Transformer(via="site", tables=tmp_path).transform(1200, 5150).east == answer["points"][0]["east"]


@pytest.mark.parametrize("kind", ["fit", "mesh"])
def test_the_protocol_has_what_a_surveyor_files(cli, tmp_path, kind):
    make_table(
        cli, "thirty-with-two-blunders.csv", "--to", 25832, "--exclude", "P21", "--report", "protocol.html", kind=kind
    )
    page = (tmp_path / "protocol.html").read_text()
    wanted = (
        f"passpunkt {passpunkt.__version__}",
        "SHA-256",
        "UTM zone 32N",
        " ppm",
        " gon",
        "Excluded pass points",
        "512656.7300",
        "5850.2440",
    )
    assert [words for words in wanted if words not in page] == []


def test_planted_blunders_are_named_and_stated_errors_are_honest():
    assert sweep_fits.share_named_rightly("one", 4, 40) >= 0.95
    for count in (5, 9, 30):
        for kind in ("sound", "two neighbours", "exchanged ids"):
            assert sweep_fits.share_named_rightly(kind, count, 40) >= 0.95
    for options in ({}, {"model": "mesh"}):
        assert 0.7 < sweep_fits.real_over_stated_error(6, 40, **options) < 1.4


@pytest.mark.parametrize("country", sweep_fits.NATIONAL_SYSTEMS)
def test_real_distortion_is_no_blunder(country):
    public(country)
    assert sweep_fits.share_with_alarm(country, 100) < 0.05


@pytest.mark.parametrize("country", sweep_fits.NATIONAL_SYSTEMS)
def test_a_standalone_triangulation_loses_under_a_millimetre(cli, tmp_path, country):
    source, target = sweep_fits.NATIONAL_SYSTEMS[country]
    cli("tables", "mesh", public(f"{country}/pass-points.csv"), "--from", source, "--to", target, "-o", "mesh.json")
    cli("tables", "export", "mesh.json", "--format", "tinshift", "--standalone", "-o", "flat.json")
    mesh = json.loads((tmp_path / "mesh.json").read_text())
    corners = (np.array(mesh["vertices"]["north"]) + 1j * np.array(mesh["vertices"]["east"]))[mesh["triangles"]]
    z = (corners * np.random.default_rng(0).dirichlet([1, 1, 1], len(corners))).sum(axis=1)
    peer = pyproj.Transformer.from_pipeline(f"+proj=tinshift +file={tmp_path / 'flat.json'}")
    assert gap(by_proj(peer, z), through(Transformer(via="mesh.json"), z)) < 1e-3

"""How good meshes are, and how honest. The protocol is run here from outside, on the served table."""

import base64
import re

import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay

import synthetic
from passpunkt.core.arrays import east_north_rows, rms
from support import EXAMPLES, gap, inside, mesh_of, pass_points_of, public, through, via


def cross_validate(source, target, systems):
    """Return errors and stated accuracies: fold = row mod 10, for points inside the others' hull."""
    errors = []
    stated = []
    raw = []
    fold = np.arange(len(source)) % 10
    for number in range(10):
        table, z = mesh_of(source[fold != number], target[fold != number], systems), source[fold == number]
        result = via(table, on_error="flag").transform(z.imag, z.real)
        errors += list((result.north + 1j * result.east - target[fold == number])[result.status == "ok"])
        stated += list(result.accuracy[result.status == "ok"])
        plain = LinearNDInterpolator(east_north_rows(source[fold != number] - z[0]), target[fold != number])(
            east_north_rows(z - z[0])
        )
        raw += list((plain - target[fold == number])[result.status == "ok"])
    print(f"plain triangles on raw coordinates: RMS {rms(np.array(raw)):.4f} m, largest {gap(np.array(raw), 0):.2f} m")
    return np.array(errors), np.array(stated)


@pytest.mark.parametrize(
    ("country", "systems", "most_rms", "most"),
    [("finland", (2393, 3067), 0.043, 0.6), ("norway", (27393, 25832), 0.135, 0.6)],
)
def test_national_pass_points(country, systems, most_rms, most):
    source, target = pass_points_of(public(f"{country}/pass-points.csv"))
    errors, stated = cross_validate(source, target, systems)
    print(f"RMS {rms(errors):.4f} m, largest {gap(errors, 0):.3f} m, real/stated {rms(errors) / rms(stated):.2f}")
    assert len(errors) > 0.9 * len(source)
    assert rms(errors) <= most_rms and gap(errors, 0) <= most
    assert 0.8 <= rms(errors) / rms(stated) <= 1.25


def test_norways_steps_and_fold_are_reported(cli):
    path = public("norway/pass-points.csv")
    summary = cli("tables", "mesh", path, "--from", 27393, "--to", 25832, "-o", "norway.json", "--json").json
    assert len(summary["folds"]) == 1 and len(summary["steps"]) > 200
    source, target = pass_points_of(path)
    assert gap(through(via("norway.json"), source), target) < 1e-6


@pytest.mark.parametrize(("sigma", "most"), [(0, 0.93), (0.03, 1.0), (1.0, 1.02)], ids=["smooth", "noisy", "noise"])
def test_against_plain_triangles_on_a_known_field(sigma, most):
    random = np.random.default_rng(3)
    source, target = synthetic.pass_points(400, seed=3)
    target = target + synthetic.noise(random, len(source), sigma)
    z = synthetic.pass_points(5000, seed=4)[0]
    z = z[Delaunay(east_north_rows(source - synthetic.ORIGIN)).find_simplex(east_north_rows(z - synthetic.ORIGIN)) >= 0]
    true = synthetic.distorted(z, 9000) + synthetic.noise(random, len(z), sigma)
    plain = LinearNDInterpolator(east_north_rows(source - synthetic.ORIGIN), target)(
        east_north_rows(z - synthetic.ORIGIN)
    )
    result = via(mesh_of(source, target)).transform(z.imag, z.real)
    error = rms(result.north + 1j * result.east - true)
    assert error <= most * rms(plain - true)
    assert 0.8 <= error / rms(result.accuracy) <= 1.25


def test_accuracy_is_least_at_pass_points_and_larger_in_a_rough_region():
    source, target = synthetic.pass_points(300)
    rough = source.imag > synthetic.ORIGIN.imag
    transformer = via(mesh_of(source, target + rough * synthetic.noise(np.random.default_rng(0), 300, 0.5)))

    def stated(z):
        return np.median(transformer.transform(z.imag, z.real).accuracy)

    assert stated(source) < 0.001 < stated(inside(source[~rough], 500)) < stated(inside(source[rough], 500)) / 2


def test_blunders_do_not_accuse_their_neighbours():
    source = synthetic.pass_points(200)[0]
    target = synthetic.distorted(source, 30_000) + synthetic.noise(np.random.default_rng(0), 200, 0.01)
    assert mesh_of(source, target).document["suspects"] == []
    target[[17, 90]] += [3, 0.6j]
    table = mesh_of(source, target)
    assert [suspect["id"] for suspect in table.document["suspects"]] == ["P17", "P90"]
    assert table.document["suspects"][0]["north"] == pytest.approx(3, abs=0.1)
    assert gap(through(via(table), source), target) < 1e-6


def test_two_lists_are_matched_and_the_report_stands_alone(cli, tmp_path):
    cli("adjust", EXAMPLES / "town/network", "--system", 25832, "-o", "new.csv")
    for name, source in (("old.csv", EXAMPLES / "town/old.csv"), ("new.csv", tmp_path / "new.csv")):
        text = source.read_text().replace("T23", "<b>$x^</b>").replace("T01", f"only-{name}")
        (tmp_path / name).write_text(text)
    command = ("tables", "mesh", "old.csv", "new.csv", "--from", 31467, "--to", 25832, "-o", "town.json", "--json")
    kept = cli(*command, "--report", "town.html")
    assert kept.json["suspects"] == ["<b>$x^</b>"]
    assert "only-old.csv" in kept.err and "only-new.csv" in kept.err
    page = (tmp_path / "town.html").read_text()
    pictures = re.findall(r'src="data:image/png;base64,([^"]+)"', page)
    assert len(pictures) == page.count("src=") == 4 and all(len(base64.b64decode(one)) > 10_000 for one in pictures)
    assert "<b>$" not in page and "&lt;b&gt;$" in page and "n2 = " in page
    dropped = cli(*command, "--exclude", "<b>$x^</b>").json
    assert dropped["cross_validation"]["rms"] < kept.json["cross_validation"]["rms"] / 4
    assert "no such pass points" in cli(*command, "--exclude", "T99", code=2).err

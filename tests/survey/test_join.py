"""Joining fields (Finsterwalder 1915)."""

import re

import numpy as np
import pytest

import synthetic
from passpunkt import DataError, adjust, join
from passpunkt.survey.fields import SurveyField, join_fields
from support import EXAMPLES, gap, positions, rows_of

CORNERS = ("0_0", "0_6", "4_0", "4_6")


def join_to_truth(fields, true, fixed=CORNERS, keep_scale=()):
    """Join fields, given as points by name, to the true positions of the fixed ids."""
    return join_fields(
        [SurveyField(name, points, name in keep_scale) for name, points in fields.items()],
        {name: true[name] for name in fixed},
    )


def largest_error(results, true):
    return gap(positions(results["points"]), [true[point["id"]] for point in results["points"]])


def test_errorless_fields_are_recovered():
    fields, true = synthetic.fields(2, 3, 0)
    assert largest_error(join_to_truth(fields, true, CORNERS[:2]), true) < 1e-4


def test_the_order_has_no_effect():
    fields, true = synthetic.fields(2, 3, 0.02)
    forwards, backwards = (
        join_to_truth(dict(order), true, keep_scale=["f0_1"]) for order in (fields.items(), reversed(fields.items()))
    )
    assert gap(positions(forwards["points"]), positions(backwards["points"])) < 1e-7


def test_the_papers_layout_has_its_numbers_of_equations_and_unknowns():
    """7 fields, one with a base; 17 double points (one is fixed), 1 triple, 2 quadruple, and 4 more fixed."""
    random = np.random.default_rng(0)
    owners = [(n % 7, (n + 1) % 7) for n in range(17)] + [(0, 2, 4), (0, 1, 2, 3), (3, 4, 5, 6), (1,), (2,), (4,), (6,)]
    true = {str(n): z for n, z in enumerate(synthetic.noise(random, len(owners), 5000).tolist())}
    fields = {
        f"f{f}": {str(n): true[str(n)] * 1j**f + f for n, owner in enumerate(owners) if f in owner} for f in range(7)
    }
    results = join_to_truth(fields, true, ["0", "20", "21", "22", "23"], keep_scale=["f3"])
    assert (results["unknowns"], results["equations"]) == (27, 100) and largest_error(results, true) < 1e-4
    assert [field["keeps_scale"] for field in results["fields"]] == [number == 3 for number in range(7)]


def test_stated_errors_match_a_simulation():
    exact, true = synthetic.fields(2, 3, 0)
    random, names = np.random.default_rng(0), ("shift_east", "shift_north", "rotation", "scale")
    values = []
    stated = []
    sigmas = []
    for _ in range(300):
        fields = {
            f: dict(zip(p, np.array([*p.values()]) + synthetic.noise(random, 9, 0.01), strict=True))
            for f, p in exact.items()
        }
        results = join_to_truth(fields, true, (*CORNERS, "2_2"))
        values.append([[field[name] for name in names] for field in results["fields"]])
        stated.append([[field[f"sigma_{name}"] for name in names] for field in results["fields"]])
        sigmas.append(results["sigma"])
        for row, field in zip(values[-1], results["fields"], strict=True):
            # The shift holds at the noisy centroid: follow the errorless one through the similarity.
            centroid, factor = positions([field["centroid"]])[0], field["scale"] * np.exp(1j * field["rotation"])
            z = centroid + complex(row[1], row[0]) + factor * (np.mean([*exact[field["name"]].values()]) - centroid)
            row[:2] = z.imag, z.real
    assert np.sqrt(np.mean(np.square(sigmas))) == pytest.approx(0.01, rel=0.03)
    assert np.std(values, axis=0) / np.sqrt(np.mean(np.square(stated), axis=0)) == pytest.approx(1, abs=0.15)


def test_the_bad_shared_point_is_named():
    fields, true = synthetic.fields(2, 3, 0.005)
    fields["f1_1"]["2_2"] += 0.2
    worst = join_to_truth(fields, true)["likeliest_bad_point"]
    assert (worst["id"], worst["field"]) == ("2_2", "f1_1")


def test_loose_fields_are_named():
    fields, true = synthetic.fields(2, 3, 0)
    with pytest.raises(DataError, match=r"at least two.*: 'loose'$"):
        join_to_truth(fields | {"loose": {"0_1": 0j, "x": 5j}}, true)
    pair = {"one": {"0_1": 0j, "x": 5j, "y": 5 + 0j}, "other": {"x": 5j, "y": 5 + 0j}}
    with pytest.raises(DataError, match=r"together.*: 'one', 'other'$"):
        join_to_truth(fields | pair, true)


def test_a_network_adjusted_in_parts_against_one_adjustment(tmp_path):
    text, true = synthetic.grid_network(9)
    (tmp_path / "whole.gkf").write_text(text)
    head, parts = text[: text.index("\n")], []
    for rows, columns in ((r, c) for r in ("0-4", "4-8") for c in ("0-4", "4-8")):
        id_pattern = f'"[{rows}]_[{columns}]"'
        sets = [xml for xml in re.findall("(?s)<obs .*?</obs>", text) if re.match(f"<obs from={id_pattern}", xml)]
        lines = [
            line
            for cluster in sets
            for line in cluster.splitlines()
            if "to=" not in line or re.search(id_pattern, line)
        ]
        points = [f'<point id="{name}" adj="XY"/>' for name in true if re.match(id_pattern, f'"{name}"')]
        parts.append(tmp_path / f"{rows}_{columns}.gkf")
        parts[-1].write_text("\n".join([head, *points, *lines, text[text.rindex("\n") :]]))
    fixed = synthetic.write_points(tmp_path / "fixed.csv", {name: true[name] for name in ("0_0", "0_8", "8_0", "8_8")})
    whole = adjust(tmp_path / "whole.gkf")["points"]
    apart = np.abs(positions(join(parts, fixed)["points"]) - positions(whole))
    sigma = np.sqrt(np.mean([point["sigma_east"] ** 2 + point["sigma_north"] ** 2 for point in whole]))
    print(f"RMS {np.sqrt(np.mean(apart**2)):.4f} m, largest {apart.max():.4f} m; the whole's own error {sigma:.4f} m")
    assert np.sqrt(np.mean(apart**2)) < sigma


def test_the_example_fields_are_joined_by_the_command(cli, tmp_path):
    fields, fixed = sorted((EXAMPLES / "fields").glob("*-*.csv")), EXAMPLES / "fields/fixed.csv"
    listed = rows_of(cli("join", *fields, "--fixed", fixed, "--keep-scale", "north-west", "--report", "j.html").out)
    assert (
        len(listed) == 50
        and np.array(listed[1][1:], float) @ [1j, 1] == positions(adjust(EXAMPLES / "town/network")["points"])[0]
    )
    assert "kept" in (tmp_path / "j.html").read_text()
    assert join(fields, fixed)["sigma"] == pytest.approx(0.005, rel=0.3)

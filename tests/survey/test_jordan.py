"""The worked examples in Jordan's Handbuch der Vermessungskunde (1895), against his printed results."""

import numpy as np
import pytest

from passpunkt import adjust
from passpunkt.survey.network.conditions import count_conditions
from passpunkt.survey.network.stations import Bundle
from support import EXAMPLES, positions

JORDAN = EXAMPLES / "jordan"


def residuals(results):
    return [entry["residual"] for entry in results["observations"]]


def test_the_baden_quadrilateral(cli):
    results = cli("adjust", JORDAN / "baden.gkf", "--radius", 6379549, "--json").json
    printed = [0.221, 0.153, -0.372, 0.144, 0.190, -0.335, 0.232, 0.199, -0.431, 0.214, 0.119, -0.332]
    assert residuals(results) == pytest.approx(printed, abs=0.01)
    assert (results["redundancy"], round(results["sigma_ratio"], 2)) == (4, 0.45)
    assert (results["conditions"]["side_conditions"], results["conditions"]["triangle_conditions"]) == (1, 3)
    assert [entry["after"] for entry in results["triangles"] + results["side_equations"]] == pytest.approx(
        [0] * 5, abs=1e-4
    )


def test_the_hannover_pentagon():
    """He prints two decimals. A computation in full precision differs from the last by up to 1.6 units."""
    results = adjust(JORDAN / "hannover", radius=6383000)
    printed = [0.02, 0.68, -0.63, -0.55, 0.48, 0.48, -0.49, 0.01, 0.92, -1.34, 0.42]
    printed += [0.43, 0.00, -1.10, 0.67, -0.13, -0.11, 0.24, 0.16, 0.81, -1.15, 0.18]
    assert residuals(results) == pytest.approx(printed, abs=0.02)
    assert results["sigma_ratio"] == pytest.approx(1.04, abs=0.01)
    assert (results["conditions"]["side_conditions"], results["conditions"]["triangle_conditions"]) == (2, 6)
    assert {round(entry["before"], 2) for entry in results["triangles"]} >= {-1.02, 2.22, -2.36, -0.76, 2.30, 4.30}


def test_the_conditions_of_the_whole_hannover_net():
    """8 points and 22 lines, of which 2 are seen from one end only."""
    lines = [(a, b) for a in range(8) for b in range(a)][6:]
    sights = lines + [(b, a) for a, b in lines[2:]]
    bundles = [Bundle(at, [b for a, b in sights if a == at], *[None] * 6, 0, "") for at in range(8)]
    counts = count_conditions(bundles)
    assert [counts[key] for key in ("directions", "side_conditions", "triangle_conditions", "conditions")] == [
        42,
        9,
        13,
        22,
    ]


def test_schwerds_base_net():
    radius = 10**6.80487
    results = adjust(JORDAN / "schwerd", radius=radius, distances=[("D", "M"), ("H", "M"), ("J", "M")])
    printed = [0.638, -0.415, 0.459, -0.497, 0.479, -0.479, -0.183, -0.396, -0.680]
    assert residuals(results) == pytest.approx(printed, abs=0.0015)
    assert (round(results["sigma_ratio"], 2), round(results["distances"][0]["sigma"], 3)) == (4.77, 0.115)
    east = dict(zip((point["id"] for point in results["points"]), positions(results["points"]).imag, strict=True))
    # His sides are on the sphere, and from logarithms of seven places: the last is worth 5 mm.
    for line, length in zip(results["distances"], (18851.510, 22896.729, 17851.153), strict=True):
        e1, e2 = east[line["from"]], east[line["to"]]
        assert line["distance"] / (1 + (e1**2 + e1 * e2 + e2**2) / (6 * radius**2)) == pytest.approx(length, abs=0.005)


@pytest.mark.parametrize(
    ("name", "kind", "seconds", "decimals", "sigma"),
    [
        ("angles", "angles in all combinations", [0, 1.06, 17.04, 7.00], 2, 8.61),
        ("full-sets", "full sets", [0, 8.58, 0.08, 41.50], 2, 2.00),
        ("incomplete-sets", "incomplete sets", [0, 53.085, 52.205], 3, 1.15),
        ("all-combinations", "angles in all combinations", [0, 20.382, 48.478, 42.608, 21.082], 3, 0.49),
    ],
)
def test_station_adjustments(cli, name, kind, seconds, decimals, sigma):
    (station,) = cli("adjust", JORDAN / f"station-{name}.csv", "--stations", "--json").json["stations"]
    assert [round(entry["direction"] * 3600 % 60, decimals) for entry in station["directions"]] == seconds
    assert (station["kind"], station["sigma_ratio"]) == (kind, pytest.approx(sigma, abs=0.0051))


def test_bessels_weight_coefficients(cli):
    (station,) = cli("adjust", JORDAN / "station-incomplete-sets.csv", "--stations", "--json").json["stations"]
    angles = np.array([[-1, 0, 1], [-1, 1, 0]])
    assert angles @ station["covariance"] @ angles.T == pytest.approx(
        np.array([[0.0611, 0.0175], [0.0175, 0.0764]]), abs=1e-4
    )
    assert (station["redundancy"], round(station["weighted_squares"], 1)) == (53, 70.2)

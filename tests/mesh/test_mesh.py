"""The served mesh: what it promises of any set of pass points, and Blaß's literal formulas."""

import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import ConvexHull

import synthetic
from passpunkt import DataError, PointError, Transformer
from passpunkt.core.arrays import east_north_rows
from passpunkt.numerics.mesh import blass
from passpunkt.numerics.mesh.frames import ShiftField
from passpunkt.numerics.mesh.triangles import Topology, double_areas
from support import by_proj, gap, inside, mesh_of, through, via

ORIGIN = synthetic.ORIGIN
SQUARE = ORIGIN + 1000 * np.array([0, 1, 1 + 1j, 1j])


@pytest.fixture(scope="module", params=["auto", "blass", "collocation", "linear"])
def uneven_mesh(request):
    """The source, the target and the table of 120 unevenly spaced pass points, by each method in turn."""
    source, target = synthetic.pass_points(120, uneven=True)
    return source, target, mesh_of(source, target, method=request.param)


def test_pass_points_are_hit_both_ways(uneven_mesh):
    source, target, table = uneven_mesh
    assert gap(through(via(table), source), target) < 1e-6
    assert gap(through(via(table, inverse=True), target), source) < 1e-6


def test_the_hull_is_covered_to_its_edges_and_inverts(uneven_mesh):
    source, _, table = uneven_mesh
    start, end = source[ConvexHull(east_north_rows(source)).simplices].T
    z = np.r_[inside(source, 20_000), (start + np.linspace(0, 1, 13)[:, None] * (end - start)).ravel()]
    assert gap(through(via(table, inverse=True), through(via(table), z)), z) < 1e-6


def test_no_jump_across_any_side_and_no_fold(uneven_mesh):
    mesh = uneven_mesh[2].mesh
    topology = Topology(mesh.triangles)
    start, end = mesh.points[topology.sides[topology.triangles_at_side[:, 0] != topology.triangles_at_side[:, 1]]].T
    middle, step = 0.37 * start + 0.63 * end, 1e-5j * (end - start) / np.abs(end - start)
    assert (
        gap(through(via(uneven_mesh[2]), middle + step) - through(via(uneven_mesh[2]), middle - step), 2 * step) < 1e-6
    )
    assert (double_areas(mesh.targets()[mesh.triangles]) > 0).all()


def test_points_outside_are_refused_or_marked_up_to_the_limit():
    table = mesh_of(SQUARE, SQUARE + (5 + 3j))
    z = ORIGIN + 500 - 1j * np.array([0, 0.01, 1990, 2010])
    with pytest.raises(PointError, match=r"index 1.*outside the mesh"):
        through(via(table), z)
    result = via(table, extrapolate=True, on_error="flag").transform(z.imag, z.real)
    assert list(result.status) == ["ok", "extrapolated", "extrapolated", "outside"]
    assert gap((result.north + 1j * result.east)[:3], z[:3] + (5 + 3j)) < 1e-6


def test_extrapolation_inverts_and_its_stated_error_grows(uneven_mesh):
    source, _, table = uneven_mesh
    z = source[source.real.argmax()] + np.array([10, 1000, 5000])
    result = via(table, extrapolate=True).transform(z.imag, z.real)
    assert (np.diff(result.accuracy) > 0).all()
    assert gap(through(via(table, inverse=True, extrapolate=True), result.north + 1j * result.east), z) < 1e-6


@pytest.mark.parametrize("systems", [(31467, 31468), ()], ids=["systems named", "systems unknown"])
@pytest.mark.parametrize("method", ["auto", "blass", "linear"])
def test_an_exact_zone_change_is_right_everywhere(systems, method):
    source = ORIGIN + 10_000 * (np.arange(8)[:, None] + 1j * np.arange(8)).ravel()
    table = mesh_of(source, by_proj((31467, 31468), source), systems, method=method)
    z = inside(source, 20_000)
    assert gap(through(via(table), z), by_proj((31467, 31468), z)) < 1e-4


def test_zone_changes_are_added_round_a_mesh_and_its_direction_follows():
    source, target = synthetic.pass_points(40)
    table = mesh_of(source, target - 3_000_000j, (31467, 25832))
    start, end = by_proj((31467, 31468), source), by_proj((25832, 25833), target - 3_000_000j)
    there, back = Transformer(31468, 25833, via=table), Transformer(25833, 31468, via=table)
    assert [step["method"] for step in there.steps] == ["series", "mesh", "series"]
    assert max(gap(through(there, start), end), gap(through(back, end), start)) < 2e-6


def test_geographic_pass_points():
    source, target = synthetic.pass_points(40)
    source, target = by_proj((31467, 4314), source), by_proj((25832, 4258), target - 3_000_000j)
    assert gap(through(via(mesh_of(source, target, (4314, 4258))), source), target) < 1e-11


def test_linear_is_scipys_interpolation():
    source = synthetic.pass_points(7)[0]
    target = source + synthetic.noise(np.random.default_rng(0), 7, 0.3)
    z = inside(source, 2000)
    plain = LinearNDInterpolator(east_north_rows(source - ORIGIN), target)(east_north_rows(z - ORIGIN))
    assert gap(through(via(mesh_of(source, target, method="linear")), z), plain) < 1e-6


def test_the_steepest_side_of_every_triangle_is_a_frame_side():
    source, target = synthetic.pass_points(200)
    field = ShiftField(source, target - source)
    frames, frame_of = field.frames
    steepest = field.side_steepness[field.topology.sides_of_triangle].argmax(axis=1)
    across = field.topology.neighbours[np.arange(len(steepest)), steepest]
    assert ((across == np.arange(len(across))) | (frame_of[across] != frame_of)).all()
    assert (frames[:, 3] >= 0).mean() > 0.4


def test_a_fold_is_reported_and_its_inverse_is_ambiguous():
    source = np.r_[SQUARE, ORIGIN + np.array([500 + 500j, 510 + 500j, 505 + 500.2j])]
    target = source.copy()
    target[6] -= 0.5j
    table = mesh_of(source, target)
    assert {"P4", "P5", "P6"} in [set(fold) for fold in table.document["folds"]]
    assert gap(through(via(table), source), target) < 1e-6
    middle = target[4:].mean()
    result = via(table, inverse=True, on_error="flag").transform(
        [middle.imag, ORIGIN.imag + 9], [middle.real, ORIGIN.real + 9]
    )
    assert list(result.status) == ["ambiguous", "ok"]


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        (SQUARE[:2], SQUARE[:2], "at least 3.*'P0', 'P1'"),
        (ORIGIN + (1 + 2j) * np.arange(0, 400, 100), SQUARE, "collinear.*'P3'"),
        (SQUARE[[0, 1, 2, 0]], SQUARE, "contradict.*'P0', 'P3'"),
        (SQUARE, SQUARE[[0, 1, 2, 1]], "contradict.*'P1', 'P3'"),
        (SQUARE, 1j * SQUARE.conj(), "swapped"),
    ],
)
def test_unusable_pass_points_are_named(source, target, cause):
    with pytest.raises(DataError, match=cause):
        mesh_of(source, target)


def test_an_exact_repeat_does_no_harm_and_three_points_state_no_accuracy():
    table = mesh_of(SQUARE[[0, 1, 2, 0]], SQUARE[[0, 1, 2, 0]] + 1)
    result = via(table).transform(ORIGIN.imag + 100, ORIGIN.real + 500)
    assert (result.north, result.accuracy) == (pytest.approx(ORIGIN.real + 501, abs=1e-6), None)


def test_the_figures_in_blass_paper_are_reproduced():
    points, shift = np.array([0, 1000, 2000j]), np.array([33 + 60j, 36 + 51j, 0])
    working = blass.apply_formulas(points, shift, np.array([[0, 1, 2, -1]]), np.array([570 + 700j]))
    assert working.shifts[0, 0] == pytest.approx(41 + 57j, abs=0.1)
    assert blass.intermediate_count(12000, 46.7, 12.5, 5, 13) == 22


@pytest.mark.parametrize("method", ["blass", "blass-simple"])
def test_the_working_can_be_repeated_by_hand(method):
    source = synthetic.pass_points(7)[0]
    target = source + synthetic.noise(np.random.default_rng(0), 7, 0.3)
    literal = via(mesh_of(source, target), method=method)
    assert gap(through(literal, source), target) < 1e-6
    for z in inside(source, 40).tolist():
        result = literal.transform(z.imag, z.real)
        ends = [(int(side["from"][1:]), int(side["to"][1:])) for side in result.working["sides"]]
        t = np.array([(z - source[a]) / (source[e] - source[a]) for a, e in ends])
        d = np.array([target[a] - source[a] for a, _ in ends])
        d += t * (np.array([target[e] - source[e] for _, e in ends]) - d)
        assert [complex(side["a"], side["b"]) for side in result.working["sides"]] == pytest.approx(t)
        if method == "blass":
            w = 1 / np.abs(z - source[[a for a, _ in ends]])
            i = w.argmax()
            after = np.roll(w, -1)
            s = t.real + t.imag
            clockwise = (w[i] - after[i]) * (1 - s[i]) + s[i - 1] * (w[i - 1] - w[i]) > 0
            weights = (w if clockwise else after) / w.sum()
            assert [side["weight"] for side in result.working["sides"]] == pytest.approx(weights)
        else:
            weights, difference = np.array([1, 0]), result.working["difference"]
            assert complex(difference["north"], difference["east"]) == pytest.approx(d[0] - d[1], abs=1e-6)
        assert abs(complex(result.north, result.east) - z - d @ weights) < 1e-6

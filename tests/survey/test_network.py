"""Network adjustment, against GNU Gama and simulations."""

import itertools
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import synthetic
from harness import SHARED
from passpunkt import DataError, adjust
from support import EXAMPLES, gap, positions, public, rows_of

AXIS_VECTORS = {"n": 1, "s": -1, "e": 1j, "w": -1j}
GAMA = sorted(path.stem for path in (SHARED / "public/gama").glob("*.xml")) or ["railway-survey"]
TRUE_POSITIONS = {"A": 0j, "B": 1000j, "C": 900 + 1200j, "D": 1100 - 100j, "P": 420 + 380j, "Q": 500 + 800j}


@pytest.mark.parametrize("name", GAMA)
def test_the_results_agree_with_gamas(name):
    result = ElementTree.parse(public(f"gama/{name}.xml"))
    ours = adjust(public(f"gama/{name}.gkf"))
    x, y = (AXIS_VECTORS[letter] for letter in result.find(".//{*}network-general-parameters").get("axes-xy"))
    size, band = (int(result.findtext(f".//{{*}}cov-mat/{{*}}{tag}")) for tag in ("dim", "band"))
    entries = np.array([float(entry.text) for entry in result.iterfind(".//{*}cov-mat/{*}flt")])
    sigmas = np.sqrt(entries[np.cumsum([0, *(min(band + 1, size - row) for row in range(size - 1))])]) / 1000
    points = {
        point["id"]: point for point in ours["points"] if {point["role"], point["height_role"]} & {"new", "datum"}
    }
    theirs, their_sigmas = result.findall(".//{*}adjusted/{*}point"), iter(sigmas)
    assert len(theirs) == len(points)
    for point in theirs:
        value = {child.tag.split("}")[1].lower(): child.text for child in point}
        mine, stated = points[value["id"].strip()], []
        if "x" in value:
            assert gap(positions([mine]), float(value["x"]) * x + float(value["y"]) * y) < 1e-4
            stated += (mine["sigma_north"], mine["sigma_east"])[:: 1 if x.real else -1]
        if "z" in value:
            assert mine["height"] == pytest.approx(float(value["z"]), abs=1e-4)
            stated.append(mine["sigma_height"])
        assert stated == pytest.approx([next(their_sigmas) for _ in stated], rel=0.01, abs=1e-8)
    assert ours["redundancy"] == int(result.findtext(".//{*}degrees-of-freedom"))
    ratio = float(result.findtext(".//{*}aposteriori")) / float(result.findtext(".//{*}apriori"))
    assert ours["sigma_ratio"] == pytest.approx(ratio, rel=0.001, abs=1e-4)


@pytest.fixture
def adjust_plan(tmp_path):
    """Return a function that adjusts errorless observations of TRUE_POSITIONS, given the fixed points and a plan.

    In a plan, `A>BP` is a set of directions at A, and `A-P` a distance. `more` is further XML.
    """

    def run(fixed, plan, axes="ne", sense=1, more="", **options):
        x, y = (AXIS_VECTORS[letter] for letter in axes)
        lines = []
        for name in sorted(set(re.findall("[A-Z]", plan))):
            place = f'x="{(TRUE_POSITIONS[name] / x).real}" y="{(TRUE_POSITIONS[name] / y).real}" fix="xy"'
            lines.append(f'<point id="{name}" ' + (place if name in fixed else 'adj="xy"') + "/>")
        for station, kind, *targets in plan.split():
            sights = {target: TRUE_POSITIONS[target] - TRUE_POSITIONS[station] for target in targets}
            lines.append(f'<obs from="{station}">')
            for target, sight in sights.items():
                if kind == "-":
                    tag, value = "distance", abs(sight)
                else:
                    tag, value = "direction", sense * np.angle(sight) / np.pi * 200 + 277
                lines.append(f'<{tag} to="{target}" val="{value}" stdev="5"/>')
            lines.append("</obs>")
        hand = "left" if sense == 1 else "right"
        (path := tmp_path / "network.gkf").write_text(
            f'<gama-local><network axes-xy="{axes}" angles="{hand}-handed"><points-observations>\n'
            + "\n".join([*lines, more, "</points-observations></network></gama-local>"])
        )
        return adjust(path, **options)

    return run


def assert_at_true_positions(results, names):
    by_id = {point["id"]: point for point in results["points"]}
    assert gap(positions(by_id[name] for name in names), [TRUE_POSITIONS[name] for name in names]) < 1e-6


@pytest.mark.parametrize(
    ("axes", "sense"), list(itertools.product(["ne", "sw", "es", "wn", "en", "nw", "se", "ws"], [1, -1]))
)
def test_every_convention_of_axes_and_angles(adjust_plan, axes, sense):
    assert_at_true_positions(adjust_plan("AB", "A>BP B>AP A-P", axes, sense), "P")


@pytest.mark.parametrize(
    ("fixed", "plan", "new"),
    [
        pytest.param("AB", "A>BP A-P", "P", id="polar"),
        pytest.param("AB", "A>BP B>AP", "P", id="intersection"),
        pytest.param("ABC", "P>ABC", "P", id="resection"),
        pytest.param("ABC", "P-ABC", "P", id="arcs"),
        pytest.param("AB", "P>AB P-AB", "P", id="free station"),
        pytest.param("AC", "P>AQ Q>PC P-AQ Q-C", "PQ", id="traverse without orientation"),
        pytest.param("AB", "P>ABQ Q>ABP", "PQ", id="Hansen"),
    ],
)
def test_starting_coordinates_are_found(adjust_plan, fixed, plan, new):
    assert_at_true_positions(adjust_plan(fixed, plan), new)


def test_an_undetermined_point_is_left_out_by_name(adjust_plan):
    results = adjust_plan("AB", "A>BPQ B>AP")
    assert [point["id"] for point in results["left_out"]["points"]] == ["Q"] and "'Q'" in results["warnings"][0]
    assert_at_true_positions(results, "P")


@pytest.mark.parametrize(
    ("fixed", "plan", "more", "cause"),
    [
        ("AB", "P-AB", "", "'P'.*mirror"),
        ("A", "A-BP B-P A>BP", "", "datum defect.*'A'.*orientation.*'B', 'P'"),
        ("AB", "A>BP B>AP C-DQ D-Q", "", "2 pieces.*'C', 'D', 'Q'"),
        ("AB", "A>BP", '<obs from="A"><distance to="P" val="1,5" stdev="1"/></obs>', "line 9.*'1,5'"),
        ("AB", "A>BP", '<height-differences><dh from="A" to="P" val="1"/></height-differences>', "stdev nor dist"),
        (
            "AB",
            "A>B",
            '<point id="Far" x="10" y="500" adj="xy"/><obs from="Far"><distance to="A" val="100" stdev="1"/>'
            '<distance to="B" val="100" stdev="1"/></obs>',
            "not converge.*'Far'",
        ),
    ],
    ids=range(6),
)
def test_faults_are_explained_by_name(adjust_plan, fixed, plan, more, cause):
    with pytest.raises(DataError, match=cause):
        adjust_plan(fixed, plan, more=more)


def test_entities_are_refused(tmp_path):
    (path := tmp_path / "entity.gkf").write_text('<!DOCTYPE a [<!ENTITY b "c">]><gama-local>&b;</gama-local>')
    with pytest.raises(DataError, match="entities"):
        adjust(path)


def test_stated_errors_match_a_simulation(tmp_path):
    errors = []
    stated = []
    passes = []
    for seed in range(120):
        text, true = synthetic.grid_network(4, seed)
        (path := tmp_path / "grid.gkf").write_text(text)
        results = adjust(path, distances=[("1_1", "2_3")])
        point, line = next(point for point in results["points"] if point["id"] == "1_2"), results["distances"][0]
        z = true["1_2"]
        errors.append(
            [point["east"] - z.imag, point["north"] - z.real, line["distance"] - abs(true["1_1"] - true["2_3"])]
        )
        stated.append([point["sigma_east"], point["sigma_north"], line["sigma"]])
        passes.append(results["global_test"]["passed"])
        assert sum(entry["redundancy"] for entry in results["observations"]) == pytest.approx(results["redundancy"])
    assert np.sqrt(np.mean(np.divide(errors, stated) ** 2, axis=0)) == pytest.approx([1, 1, 1], abs=0.2)
    assert np.mean(passes) == pytest.approx(0.95, abs=0.06)


@pytest.mark.parametrize("kinds", [{}, {"distances": False}], ids=["with distances", "directions alone"])
def test_a_large_network_grows_from_its_corners(tmp_path, kinds):
    text, true = synthetic.grid_network(15, **kinds)
    (path := tmp_path / "grid.gkf").write_text(text)
    assert gap(positions(adjust(path)["points"]), list(true.values())) < 0.05


def test_a_blunder_is_found_by_its_residual_and_in_the_error_figure(cli, tmp_path):
    text = synthetic.grid_network(5)[0].replace("2_2", "&lt;i&gt;")
    head, tail = text.split('<obs from="1_2">')
    tail = re.sub(r'(<direction to="&lt;i&gt;" val=")([\d.]+)', lambda m: f"{m[1]}{float(m[2]) + 0.02}", tail, count=1)
    (tmp_path / "grid.gkf").write_text(f'{head}<obs from="1_2">{tail}')
    results = cli("adjust", "grid.gkf", "--json", "--report", "grid.html", "-o", "points.csv").json
    blunder = results["likeliest_blunder"]
    assert (blunder["from"], blunder["to"], blunder["significant"]) == ("1_2", "<i>", True)
    assert blunder["size"] == pytest.approx(0.02 * 3240, rel=0.1) and not results["global_test"]["passed"]
    assert next(figure["stands_out"] for figure in results["error_figures"] if figure["id"] == "<i>") == "1_2"
    page = (tmp_path / "grid.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == 2 and "<i>" not in page
    assert rows_of((tmp_path / "points.csv").read_text())[0][:3] == ["id", "east", "north"]


def test_observations_on_the_ellipsoid_need_their_system():
    """The synthetic town was observed along PROJ's geodesics."""
    assert adjust(EXAMPLES / "town/network", system="EPSG:25832")["global_test"]["passed"]
    assert adjust(EXAMPLES / "town/network")["sigma_ratio"] > 10


def test_tables_in_german_with_plain_angles(cli, tmp_path):
    (tmp_path / "p.csv").write_text("Nr;Hochwert;Rechtswert;Art\nA;0,0;0,0;fest\nB;0,0;1000,0;fest\n", "cp1252")
    for unit, angle in (("gon", "50,0"), ("deg", "45,0")):
        rows = f"Art;Standpunkt;Rückblick;Ziel;Wert;Sigma\nWinkel;A;Süd;B;{angle};1\nWinkel;B;A;Süd;{angle};1\n"
        (tmp_path / "o.csv").write_text(rows, "cp1252")
        point = cli("adjust", "o.csv", "--points", "p.csv", "--angles", unit, "--json").json["points"][2]
        assert point["id"] == "Süd" and gap(positions([point]), 500 + 500j) < 1e-6
    assert "gon or degrees" in cli("adjust", "o.csv", "--points", "p.csv", code=1).err


def test_station_adjustments_carry_their_weights_into_the_network(tmp_path):
    random, lines = np.random.default_rng(0), ["kind,from,set,to,value,sigma,unit"]
    for station, number in itertools.product("ABPQ", range(5)):
        others = [name for name in "ABPQ" if name != station]
        for target in random.permutation(others)[: 2 + (number == 0)]:
            reading = (
                np.degrees(np.angle(TRUE_POSITIONS[target] - TRUE_POSITIONS[station]))
                + 40 * number
                + random.normal(0, 2 / 3600)
            )
            lines.append(f"direction,{station},{number},{target},{reading % 360:.8f},2,deg")
    (tmp_path / "observations.csv").write_text("\n".join(lines))
    (tmp_path / "points.csv").write_text("id,east,north,role\nA,0,0,fixed\nB,1000,0,fixed\n")
    raw, merged = adjust(tmp_path), adjust(tmp_path, merge_stations=True)
    assert len(merged["observations"]) == 12 and gap(positions(raw["points"]), positions(merged["points"])) < 1e-6
    for raw_point, merged_point in zip(raw["points"], merged["points"], strict=True):
        assert raw_point["a_priori"] == pytest.approx(merged_point["a_priori"])

"""Synthetic drawings. The truth is what ezdxf draws of the original, moved by PROJ."""

import io

import ezdxf
import numpy as np
import pytest
from ezdxf import disassemble
from ezdxf.math import Vec2
from ezdxf.render import mleader

from passpunkt import DataError, UsageError, transform_file
from support import by_proj, gap, public

ORIGIN = Vec2(3588014.385, 5569241.722)
NORMAL_DOWN = {"extrusion": (0, 0, -1)}


def at(east, north, mirrored=False):
    """Return x and y of a point so many metres from `ORIGIN`; if `mirrored`, in a plane whose normal points down."""
    return (ORIGIN.x + east) * (-1 if mirrored else 1), ORIGIN.y + north


def sample_drawing():
    """Return a drawing with entities of most types, some of them in mirrored or tilted planes."""
    doc = ezdxf.new("R2010", setup=True)
    space, stone = doc.modelspace(), doc.blocks.new("STONE")
    stone.add_lwpolyline([(0, 0), (2, 0), (2, 1)])
    stone.add_attdef("NR", (1, 1))
    doc.blocks.new("IN_PLACE").add_line(at(5, 5), at(45, 25))
    space.add_line((*at(0, 0), 312.4), at(700, 0))
    space.add_arc(at(700, 50), 50, 270, 90)
    space.add_arc(at(300, 50, True), 50, 10, 110, dxfattribs=NORMAL_DOWN)
    space.add_arc(at(-50, 0), 5, 1, 359)
    space.add_circle(at(10, 90, True), 4, dxfattribs=NORMAL_DOWN)
    space.add_circle(ezdxf.math.OCS((0, 1, 1)).from_wcs((*at(3, 3), 9)), 2, dxfattribs={"extrusion": (0, 1, 1)})
    space.add_ellipse(at(80, 80), (30, 10), 0.4, 0.3, 4)
    space.add_lwpolyline([(*at(700, 100), 0.4), (*at(600, 160), 0), (*at(500, 100), -1)], "xyb", close=True)
    space.add_lwpolyline(
        [(*at(0, 9, True), 0.4), (*at(60, 9, True), 0)], "xyb", dxfattribs=NORMAL_DOWN | {"elevation": 7}
    )
    space.add_polyline2d([at(0, 200), at(90, 210), at(80, 290)], close=True)
    space.add_polyline3d([(*at(0, 300), 1), (*at(90, 310), 2)])
    space.add_polyface().append_face([at(0, 400), at(9, 400), at(9, 409)])
    space.add_spline([at(0, 500), at(30, 530), at(60, 490), at(90, 500)])
    space.add_solid([at(0, 600), at(9, 600), at(0, 609)])
    space.add_3dface([at(0, 700), at(9, 700), at(0, 709)])
    space.add_point(at(1, 2))
    space.add_leader([at(20, 20), at(25, 25), at(30, 25)])
    space.add_mline([at(20, 40), at(60, 45), at(70, 80)])
    space.add_text("17/3", rotation=30).set_placement(at(40, 40))
    space.add_text("17/4", dxfattribs=NORMAL_DOWN).set_placement(
        at(40, 60, True), align=ezdxf.enums.TextEntityAlignment.CENTER
    )
    space.add_mtext("Weg", dxfattribs={"insert": at(50, 50), "rotation": 10})
    space.add_blockref("STONE", at(700, 0), {"rotation": 20, "xscale": -2}).add_auto_attribs({"NR": "4711"})
    space.add_blockref("STONE", at(70, 9, True), NORMAL_DOWN)
    space.add_blockref("IN_PLACE", (0, 0))
    hatch = space.add_hatch()
    hatch.set_pattern_fill("ANSI31")
    hatch.set_seed_points([at(110, 5)])
    edges = hatch.paths.add_edge_path()
    edges.add_line(at(100, 0), at(140, 0))
    edges.add_arc(at(120, 0), 20, 0, 180)
    space.add_hatch(dxfattribs=NORMAL_DOWN).paths.add_polyline_path(
        [at(0, 0, True), (*at(9, 0, True), 0.5), at(9, 9, True)]
    )
    space.add_aligned_dim(at(0, -20), at(60, -30), 3).render()
    note = space.add_multileader_mtext("Standard")
    note.set_content("Stein")
    note.add_leader_line(mleader.ConnectionSide.left, [Vec2(at(200, 200))])
    note.build(Vec2(at(220, 220)))
    doc.layout("Layout1").add_viewport((100, 100), (80, 60), at(0, 0), 300).dxf.id = 2
    return doc


def transform_drawing(doc, tmp_path, *systems, fmt="asc", **options):
    """Save a drawing and transform it, by default from zone 3 to zone 4. Return the new drawing and the outcome."""
    doc.saveas(tmp_path / "in.dxf", fmt=fmt)
    outcome = transform_file(tmp_path / "in.dxf", tmp_path / "out.dxf", *(systems or (31467, 31468)), **options)
    return ezdxf.readfile(tmp_path / "out.dxf"), outcome


def drawn_points(entity):
    """Return points of an entity as ezdxf draws it: their north + i·east, and their heights.

    Curves give points at equal shares of their length. A circle has no start, and gives its centre.
    """
    all_points = []
    for shape in disassemble.to_primitives(disassemble.recursive_decompose([entity])):
        points = np.array(list(shape.path.flattening(1e-5) if shape.path else shape.vertices())).reshape(-1, 3)
        if shape.entity.dxftype() == "CIRCLE":
            points = np.array([shape.entity.ocs().to_wcs(shape.entity.dxf.center)])
        elif shape.entity.dxftype() == "ARC":
            points = np.array(list(shape.entity.vertices(shape.entity.angles(5))))
        elif shape.path and shape.path.has_curves:
            along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
            points = np.transpose([np.interp(np.linspace(0, along[-1], 9), along, axis) for axis in points.T])
        all_points += points.tolist()
    east, north, height = np.reshape(all_points, (-1, 3)).T
    return north + 1j * east, height


@pytest.mark.parametrize("fmt", ["asc", "bin"])
def test_every_entity_is_drawn_where_proj_puts_it(tmp_path, fmt):
    result, _ = transform_drawing(sample_drawing(), tmp_path, fmt=fmt)
    given = ezdxf.readfile(tmp_path / "in.dxf")
    assert not result.audit().has_errors
    for old, new in zip(given.modelspace(), result.modelspace(), strict=True):
        (before, heights), (after, new_heights) = drawn_points(old), drawn_points(new)
        assert (new.dxftype(), new.dxf.handle) == (old.dxftype(), old.dxf.handle)
        assert gap(after, by_proj((31467, 31468), before)) < 1e-3, old
        assert gap(heights, new_heights) < 1e-3, old
    assert [list(line.vertices()) for line in result.blocks["STONE"].query("LWPOLYLINE")] == [[(0, 0), (2, 0), (2, 1)]]
    seed, window = result.modelspace().query("HATCH")[0].seeds[0], result.layout("Layout1").query("VIEWPORT")[-1]
    assert abs(complex(*seed[::-1]) - by_proj((31467, 31468), complex(*at(110, 5)[::-1]))) < 1e-3
    on_sheet = window.get_transformation_matrix().transform(result.modelspace()[0].dxf.start.vec2)
    assert on_sheet.vec2.isclose((100, 100), abs_tol=1e-3)


def test_ends_still_meet_under_a_shear(tmp_path):
    corners = [(-900, -900), (1500, -900), (-900, 1500), (1500, 1500)]
    rows = [f"P{e}{n},{ORIGIN.x + e},{ORIGIN.y + n},{e * 1.0005 + n * 4e-4},{n * 0.9995}" for e, n in corners]
    (tmp_path / "pp.csv").write_text("\n".join(["id,source_east,source_north,target_east,target_north", *rows]))
    result, outcome = transform_drawing(
        sample_drawing(), tmp_path, None, None, pass_points=tmp_path / "pp.csv", model="affine"
    )
    line, arc = result.modelspace()[:2]
    assert line.dxf.end.isclose((700.35, 0, 0), abs_tol=1e-6) and arc.start_point.isclose(line.dxf.end, abs_tol=1e-6)
    assert Vec2(result.modelspace().query("LWPOLYLINE")[0][0][:2]).isclose(arc.end_point, abs_tol=1e-6)
    assert "blocks stay rigid" in " ".join(outcome["notes"])


def test_what_cannot_be_moved_is_refused(tmp_path):
    doc = sample_drawing()
    with pytest.raises(UsageError, match="cannot hold degrees"):
        transform_drawing(doc, tmp_path, 31467, 4314)
    with pytest.raises(UsageError, match="two systems"):
        transform_drawing(doc, tmp_path, on_error="flag")
    stray = doc.modelspace().add_text("title", dxfattribs={"layer": "FRAME"})
    with pytest.raises(DataError, match=f"TEXT {stray.dxf.handle} on layer 'FRAME'"):
        transform_drawing(doc, tmp_path)
    doc.modelspace().add_3dsolid().sab = b"x"
    doc.modelspace()[-1].sat = ["400 0 1 0"]
    with pytest.raises(DataError, match="1 '3DSOLID'"):
        transform_drawing(doc, tmp_path)
    assert not (tmp_path / "out.dxf").exists()


def test_text_keeps_its_code_page(tmp_path):
    doc, out = ezdxf.new("R2000"), io.BytesIO()
    doc.encoding = "cp1250"
    doc.modelspace().add_text("Řičany").set_placement(ORIGIN)
    doc.saveas(tmp_path / "in.dxf")
    transform_file(tmp_path / "in.dxf", out, 31467, 31468)
    assert "Řičany".encode("cp1250") in out.getvalue()


@pytest.mark.parametrize(
    ("name", "systems"),
    [("bad_muskau", (5650, 25832)), ("spain_parcel_hatch", (25830, 25831)), ("bulge_gk", (4528, 4549))],
)
def test_real_drawings_are_drawn_where_proj_puts_them(tmp_path, name, systems):
    path = public(f"datasets/dxf/{name}.dxf")
    transform_file(path, tmp_path / "out.dxf", *systems)
    for old, new in zip(*(ezdxf.readfile(file).modelspace() for file in (path, tmp_path / "out.dxf")), strict=True):
        # ezdxf merges points of a curve that differ by a billionth of their size, so both are drawn near the origin.
        if len(before := drawn_points(old)[0]):
            start = np.array([before[0], by_proj(systems, before[:1])[0]]).round()
            before, after = (
                drawn_points(entity.translate(-shift.imag, -shift.real, 0))[0] + shift
                for entity, shift in zip((old, new), start, strict=True)
            )
            assert gap(after, by_proj(systems, before)) < 1e-3, old

"""GML and NAS. The small files are synthetic; positions are checked against PROJ."""

import gzip
import io
import re

import numpy as np
import pyproj
import pytest

from passpunkt import DataError, PasspunktError, transform_file
from passpunkt.formats.gml import scan
from support import by_proj, gap, public

NAS = "http://www.adv-online.de/namespaces/adv/gid/7.1"
XPLAN = "http://www.xplanung.de/xplangml/5/4"
OLD, NEW = "3588014.385 5569241.722", "4374092.7259 5570004.6609"
URN = "urn:ogc:def:crs:EPSG::"
ROTATION = np.degrees(np.angle(np.diff(by_proj((31467, 31468), 5569241.722 + 3588014.385j + np.array([0, 1]))))[0])
"""The degrees by which the grid turns clockwise at `OLD`, from zone 3 to zone 4."""


def gml(*features, namespace="urn:example", head=""):
    """Return a document with a member for each pair of a feature's type and its content. `head` precedes them."""
    members = "".join(
        f'<gml:featureMember><{kind} gml:id="F{n}">{body}</{kind}></gml:featureMember>'
        for n, (kind, body) in enumerate(features)
    )
    namespaces = (
        f'xmlns="{namespace}" xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink"'
    )
    return f'<?xml version="1.0"?>\n<Set {namespaces}>{head}{members}</Set>'


def point(position, srs=None):
    return f"<gml:Point{f' srsName={srs!r}' if srs else ''}><gml:pos>{position}</gml:pos></gml:Point>"


def envelope(low, high, srs):
    corners = f"<gml:lowerCorner>{low}</gml:lowerCorner><gml:upperCorner>{high}</gml:upperCorner>"
    return f'<gml:boundedBy><gml:Envelope srsName="{srs}">{corners}</gml:Envelope></gml:boundedBy>'


def transform_text(text, target=31468, source=None, encoding="utf-8", **options):
    """Return a transformed document. `transform_text.notes` then holds the job's notes."""
    out = io.BytesIO()
    transform_text.notes = " ".join(
        transform_file(io.BytesIO(text.encode(encoding)), out, source, target, **options)["notes"]
    )
    return out.getvalue().decode(encoding)


def swap_axes(position):
    return " ".join(position.split()[::-1])


@pytest.mark.parametrize(
    ("srs", "namespace", "old", "new"),
    [
        ("EPSG:", "urn:example", OLD, NEW),
        (URN, "urn:example", swap_axes(OLD), swap_axes(NEW)),
        ("http://www.opengis.net/def/crs/EPSG/0/", "urn:example", swap_axes(OLD), swap_axes(NEW)),
        (URN, XPLAN, OLD, NEW),
        (URN, "urn:example", OLD, swap_axes(NEW)),
        ("EPSG:", "urn:example", swap_axes(OLD), NEW),
    ],
)
def test_axis_order_by_convention_and_by_where_points_lie(srs, namespace, old, new):
    assert transform_text(gml(("A", point(old, f"{srs}31467")), namespace=namespace)) == gml(
        ("A", point(new, f"{srs}31468")), namespace=namespace
    )
    assert ("against the custom" in transform_text.notes) == ((old == OLD) != (new == NEW))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "iso-8859-1", "gbk"])
def test_every_other_byte_stays(encoding):
    def document(position, code):
        east, north = position.split()
        line = f"<gml:posList>\r\n {position} 312.40&#10;{east} <!-- 1 --> {north} 1e2 </gml:posList>"
        old_style = f"<gml:coordinates>{east},{north} {east},{north}</gml:coordinates>"
        body = f"<n a='>'>Süd &amp; {OLD}</n><gml:LineString srsName = 'EPSG:{code}'>{line}{old_style}</gml:LineString>"
        return gml(("A", body)).replace("?>", f' encoding="{encoding}"?>')

    assert transform_text(document(OLD, 31467), encoding=encoding) == document(NEW, 31468)


def nas_header(*entries):
    """Return the header that lists these names of the AdV. The first is the standard."""
    entry = "<AA_Koordinatenreferenzsystemangaben>{}</AA_Koordinatenreferenzsystemangaben>"
    crs = '<crs xlink:href="urn:adv:crs:{}"/><standard>{}</standard>'
    return "".join(entry.format(crs.format(name, str(not n).lower())) for n, name in enumerate(entries))


def test_nas_has_no_zone_numbers_and_further_positions_stay():
    def document(position, name):
        further = [
            ("3900000.1 700000.2 4900000.3", "ETRS89_X-Y-Z"),
            ("312.4", "DE_DHHN92_NH"),
            ("587904.587 5567453.152", "ETRS89_UTM32"),
        ]
        others = [("AX_PunktortAU", point(numbers, f"urn:adv:crs:{srs}")) for numbers, srs in further]
        return gml(("AX_PunktortTA", point(position)), *others, namespace=NAS, head=nas_header(name, "ETRS89_UTM32"))

    given = document("588014.385 5569241.722", "DE_DHDN_3GK3_HE120")
    assert transform_text(given) == document("374092.726 5570004.661", "DE_DHDN_3GK4")
    assert "3 positions in other systems stayed" in transform_text.notes
    with pytest.raises(PasspunktError, match="no name for EPSG:4314"):
        transform_text(given, 4314)
    with pytest.raises(DataError, match="declares EPSG:31467"):
        transform_text(given, 31468, 31466)


@pytest.mark.parametrize(
    ("namespace", "element", "expected"),
    [
        (NAS, '<drehwinkel uom="urn:adv:uom:rad">1</drehwinkel>', 1 - np.radians(ROTATION)),
        (XPLAN, '<drehwinkel uom="grad">30</drehwinkel>', 30 - ROTATION),
        (XPLAN, '<nordwinkel uom="grad">359</nordwinkel>', 359 + ROTATION - 360),
    ],
)
def test_angles_turn_with_the_grid(namespace, element, expected):
    result = transform_text(gml(("A", element + point(OLD, "EPSG:31467")), namespace=namespace))
    assert float(re.search(r">([\d.]+)</\w+winkel", result)[1]) == pytest.approx(expected, abs=2e-6)


def test_envelopes_hold_their_arcs_across_chunks(monkeypatch):
    monkeypatch.setattr(scan, "_CHUNK_SIZE", 300)
    arcs = [f"{3588000 + 300 * n} 5569000 {3588020 + 300 * n} 5569040 {3588100 + 300 * n} 5569000" for n in range(9)]
    box = envelope("3588000 5569000", "3588001 5569001", "EPSG:31467")
    features = [
        ("A", f"{box}<gml:Curve><gml:Arc><gml:posList>{arc}</gml:posList></gml:Arc></gml:Curve>") for arc in arcs
    ]
    corners = np.array(
        [corner.split() for corner in re.findall(r"Corner>(\d[^<]*)", transform_text(gml(*features, head=box)))], float
    )
    half = 5569000 + 3588050j + 50 * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 5001))
    every = by_proj((31467, 31468), half + 300j * np.arange(9)[:, None])
    wanted = [[[z.imag.min(), z.real.min()], [z.imag.max(), z.real.max()]] for z in (every, *every)]
    assert gap(corners, np.reshape(wanted, (-1, 2))) < 1e-3


def test_a_prototype_stays_and_its_matrix_turns():
    matrix = " ".join(map(str, np.eye(4, dtype=int).ravel()))
    body = f"<transformationMatrix>{matrix}</transformationMatrix>"
    body += f"<relativeGMLGeometry>{point('1 2 3')}</relativeGMLGeometry>"
    result = transform_text(gml(("Tree", body + point(f"{OLD} 9", "EPSG:31467"))))
    numbers = np.array(re.search("Matrix>([^<]*)", result)[1].split(), float)
    assert ">1 2 3<" in result and np.degrees(np.arctan2(numbers[1], numbers[0])) == pytest.approx(ROTATION, abs=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gml(("A", point(OLD, "EPSG:31467")), ("B", point("1 2", "EPSG:31467"))), r"B 'F1' \(line 2\)"),
        (gml(("A", point("587904.587 5567453.152", "urn:x"))), "'urn:x' is not known"),
        (gml(("A", point(OLD))), "names no coordinate system"),
        (gml(("A", point("3588014.385 NaN", "EPSG:31467"))), "'NaN' is not a number"),
        (gml(("A", f'<gml:posList srsName="EPSG:31467" srsDimension="2">{OLD} 1</gml:posList>')), "whole positions"),
        (gml(("A", "<gml:ArcByCenterPoint/>")), "ArcByCenterPoint cannot be moved"),
        (gml(("A", point(OLD, "EPSG:31467")), head=envelope("1 2", "3 4", "EPSG:31467")), "envelope has the corner"),
        (gml(("A", point(OLD, "EPSG:31467")))[:-9], "cut off"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', "entities"),
        ("<a>" * 999, "nested"),
        ("<a><b>1</b></a>", "no GML"),
        ('<?xml version="1.0"?><LandXML version="1.2"><a/></LandXML>', "LandXML"),
    ],
    ids=range(12),
)
def test_refusals(text, cause):
    with pytest.raises(PasspunktError, match=cause):
        transform_text(text)


@pytest.mark.parametrize(
    ("content", "target", "message"),
    [
        (point("3588014.385 NaN", "EPSG:31467"), 31468, "A 'F0' (Zeile 2): 'NaN'"),
        ("<gml:ArcByCenterPoint/>", 31468, "A 'F0' (Zeile 2): gml:ArcByCenterPoint"),
        (
            point(OLD, "EPSG:31467") + "<gml:vectorAtEnd>1 0</gml:vectorAtEnd>",
            4314,
            "vectorAtEnd von A 'F0' (Zeile 2)",
        ),
    ],
    ids=range(3),
)
def test_a_german_refusal_names_the_feature_in_german(cli, tmp_path, content, target, message):
    (tmp_path / "in.gml").write_text(gml(("A", content)))
    assert message in cli("transform", "in.gml", "--to", target, "--lang", "de", code=None).err


def split_off_positions(data):
    """Return the numbers of all positions, and the other text without angles, envelopes and names of systems."""
    lists = re.compile(rb"(<gml:pos(?:List)?(?: [^>]*)?>)([^<]*)")
    rest = re.sub(
        rb'(winkel[^>]*>|Corner>)[-\d. ]+|(srsName=|crs xlink:href=)"[^"]*"', rb"\1\2", lists.sub(rb"\1", data)
    )
    return np.array(b" ".join(match[1] for match in lists.findall(data)).split(), float), rest


@pytest.mark.parametrize(
    ("name", "source", "target", "dimension", "rounding"),
    [
        ("nas/hamburg_neuwerk.xml.gz", 25832, 25833, 2, 1e-3),
        ("nas/bonn_AX_Flurstueck.xml", 25832, 25833, 2, 1e-3),
        ("nas/bonn_AX_PunktortAU.xml", 25832, 25833, 2, 1e-3),
        ("nas/nrw_replace.xml", 25832, 25833, 2, 1e-3),
        ("gml/inspire_netherlands.xml", 4258, 25832, 2, 1e-4),
        ("gml/xplan_gk3.gml", 31467, 31468, 2, 1e-4),
        ("gml/citygml_bavaria.xml", 25832, 25833, 3, 1e-4),
    ],
)
def test_real_files_agree_with_proj_and_survive_a_round_trip(tmp_path, name, source, target, dimension, rounding):
    path = public(f"datasets/{name}")
    transform_file(path, tmp_path / "there.xml", source, target)
    transform_file(tmp_path / "there.xml", tmp_path / "back.xml", target, source)
    given = gzip.decompress(path.read_bytes()) if name.endswith(".gz") else path.read_bytes()
    (old, rest), (new, new_rest), (back, _) = map(
        split_off_positions, (given, *((tmp_path / f"{stem}.xml").read_bytes() for stem in ("there", "back")))
    )
    peer = pyproj.Transformer.from_crs(source, target, always_xy=source != 4258)
    assert rest == new_rest and gap(old, back) < 1.01 * rounding
    assert gap(np.array(peer.transform(*old.reshape(-1, dimension).T)).T.ravel(), new) < 0.51 * rounding


def test_a_mislabelled_plan_is_refused(tmp_path):
    with pytest.raises(DataError, match="zone number 3"):
        transform_file(public("datasets/gml/xplan_mislabelled.gml"), tmp_path / "out.gml", None, 25833)


def test_an_angle_without_a_schema_or_a_unit_stays_with_a_note(cli, tmp_path):
    """A MapServer of ALKIS data writes such angles."""
    point = '<gml:Point srsName="EPSG:25832"><gml:pos>467594.554 5753389.636</gml:pos></gml:Point>'
    (tmp_path / "in.gml").write_text(
        '<All xmlns="urn:own" xmlns:gml="http://www.opengis.net/gml"><gml:featureMember>'
        f"<Hook><at>{point}</at><drehwinkel>44.883</drehwinkel></Hook></gml:featureMember></All>"
    )
    run = cli("transform", "in.gml", "--to", 25833)
    assert b"<drehwinkel>44.883<" in run.out and "did not turn with the grid: 'drehwinkel'" in run.err

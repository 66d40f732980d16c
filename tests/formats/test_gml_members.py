"""The compiled loop through a GML file's members finds just what the parser's handlers find."""

import gzip
import io
import os
import random
import re
from dataclasses import astuple
from types import SimpleNamespace

import pytest

from passpunkt import DataError
from passpunkt.core.files import Limits
from passpunkt.formats.gml import members, scan
from passpunkt.kernels import COMPILED
from support import DATA, EXAMPLES, public

pytestmark = pytest.mark.skipif(not COMPILED, reason="needs the compiled kernels")
ROUNDS = int(os.environ.get("PASSPUNKT_FUZZ_ROUNDS", 80))
NAMESPACES = 'xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:x="http://www.w3.org/1999/xlink" xmlns="urn:own"'
NAMESPACES += ' xmlns:y="http://www.w3.org/1999/xlink"'
FAULTS = b"""|<|>|&|/|=|:|"|'| |]]>|&x;|&#0;|&amp|&\0lt;|<b>|</b>|<b/ >|<z:b/>|<1/>|<b c="<"/>
|<b c="" c=""/>|<b c=""d=""/>|<x:b:c/>
|<b x:c="" y:c=""/>|<b xmlns:z=""/>|<x:/>|\xc3|\xc0\x80|\xed\xa0\x80|\xef\xbf\xbe|\xe0\x80\x80|\xf4\x90\x80\x80
|\x0c|\r|\x7f|\xc2\x85""".split(b"|")
FRAGMENTS = [
    '<gml:Point srsName="EPSG:25832"><gml:pos>1 2</gml:pos></gml:Point>',
    "<gml:Point srsName='EPSG:25832' srsDimension=\"3\"><gml:posList>1 2 3</gml:posList></gml:Point>",
    '<gml:Curve srsName="EPSG:&#50;5833"><gml:Arc><gml:pos>1 2</gml:pos></gml:Arc></gml:Curve>',
    "<gml:Curve><gml:Arc><gml:Point><gml:pos>1 2</gml:pos></gml:Point><gml:pos>3 4</gml:pos></gml:Arc></gml:Curve>",
    "<gml:exterior><gml:Curve><gml:posList>1 2</gml:posList></gml:Curve></gml:exterior>",
    '<gml:interior><gml:posList>1 2</gml:posList><gml:curveMember x:href="#a"/></gml:interior>',
    '<gml:interior><gml:OrientableCurve orientation="-"><gml:pos>1 2</gml:pos></gml:OrientableCurve></gml:interior>',
    *("<gml:exterior/>", "<gml:pos/>", "<gml:pos >5 6</gml:pos >", '<gml:pos srsName="EPSG:25832">5 6</gml:pos>'),
    *('<gml:posList count="1">5 6</gml:posList>', "<gml:Circle><gml:pos>1 2</gml:pos></gml:Circle>"),
    *('<drehwinkel uom="urn:adv:uom:rad">1</drehwinkel>', "<drehwinkel>2</drehwinkel>", '<b uom="gon">3</b>'),
    *('<area uom="m2">3</area>', '<link x:href="#b"/>', '<note text="a > b" fid = "c"/>', "\n", "\r\n"),
    *("<richtung>links</richtung>", "<richtung> -3</richtung>", "<richtung><b>3</b></richtung>", "<b>Süd — 北</b>"),
    *("<b c='&amp;\"' d=\"'\"\r\n e=''>&lt;&gt;&quot;&apos; ] ]></b>", "\r"),
    '<Inner gml:id="i"><gml:pos>7 8</gml:pos></Inner>',
    '<Inner fid="i" srsName="EPSG:4326"><Deeper fid="d"><gml:pos>7 8</gml:pos></Deeper></Inner>',
    '<other xmlns:gml="urn:other"><gml:pos>7 8</gml:pos></other>',
    *("<!-- </gml:featureMember><gml:featureMember><A/></gml:featureMember> -->", "<![CDATA[<gml:pos>]]>", "<?a b?>"),
    "<gml:boundedBy><gml:Envelope><gml:lowerCorner>1 2</gml:lowerCorner></gml:Envelope></gml:boundedBy>",
]


def scan_findings(data, compiled, monkeypatch):
    """Return all that a scan finds, with the compiled loop or without it. If the scan fails, return its message."""
    monkeypatch.setattr(scan, "COMPILED", compiled)
    chunks = []
    scanner = scan.Scanner(SimpleNamespace(limits=Limits()), chunks.append)
    try:
        scanner.read(io.BytesIO(data))
    except DataError as error:
        return str(error)
    return (
        [
            (astuple(geometry.feature), geometry.srs_name, list_runs(chunk, geometry))
            for chunk in chunks
            for geometry in chunk.geometries
        ],
        # Only the compiled loop records a reference's last field, the span of its name.
        sorted(repr(reference[:5]) for chunk in chunks for reference in chunk.srs_references),
        sorted(repr(direction) for chunk in chunks for direction in chunk.directions),
        [(envelope.has_links, list_runs(chunk, envelope.corners)) for chunk in chunks for envelope in chunk.envelopes],
        scanner.unknown_angles,
        scanner.possible_coordinates,
    )


def list_runs(chunk, geometry):
    """Return a geometry's runs without their last field, the geometry's index, which depends on the chunks."""
    runs, _ = chunk.runs_of([geometry])
    return runs[:, :5].tolist()


def test_random_members_in_blocks_of_any_size(monkeypatch):
    rng = random.Random(0)
    passes = []
    add_to = members.MemberScanner.add_to
    monkeypatch.setattr(members.MemberScanner, "add_to", lambda *arguments: passes.append(add_to(*arguments)))
    for _ in range(300):
        inner = ("".join(rng.choices(FRAGMENTS, k=rng.randrange(4))) for _ in range(12))
        body = "\n".join(f'<gml:featureMember><A gml:id="a">{text}</A></gml:featureMember>' for text in inner)
        data = f"<All {NAMESPACES}>{body}</All>".encode()
        if rng.random() < 0.2:
            data = data[: (offset := rng.randrange(len(data)))] + data[offset + 1 :]
        monkeypatch.setattr(scan, "BLOCK_SIZE", rng.choice([300, 1000, 100_000]))
        assert scan_findings(data, True, monkeypatch) == scan_findings(data, False, monkeypatch), data
    assert len(passes) > 300


def test_the_loop_accepts_nothing_that_the_parser_refuses(monkeypatch):
    """The parser does not see the members that the loop takes, so the loop must stop at every fault."""
    rng = random.Random(1)
    refused = 0
    inner = (piece for piece in FRAGMENTS if re.fullmatch(r"(?s)<(b|link|area|Inner|gml:Point) ?.*", piece))
    members = [f'<gml:featureMember><A gml:id="a">{piece}</A></gml:featureMember>'.encode() for piece in inner]
    for _ in range(40 * ROUNDS):
        middle = rng.choice(members)
        for _ in range(rng.choice([1, 1, 2])):
            offset = rng.randrange(len(middle))
            fault = rng.choice([rng.choice(FAULTS), rng.randbytes(1)])
            middle = middle[:offset] + fault + middle[offset + rng.randrange(2) :]
        data = rng.choice([b"", b"\n"]).join(
            [f"<All {NAMESPACES}>".encode(), *members[:2], middle, *members[:2], b"</All>"]
        )
        by_parser = scan_findings(data, False, monkeypatch)
        assert scan_findings(data, True, monkeypatch) == by_parser, data
        refused += isinstance(by_parser, str)
    assert 20 * ROUNDS < refused < 39 * ROUNDS


def test_no_member_follows_one_that_is_the_root(monkeypatch):
    data = b"<member><A/></member>" * 3
    assert "junk after document element" in scan_findings(data, True, monkeypatch)


@pytest.mark.parametrize("folder", [EXAMPLES, DATA, None])
def test_real_files(folder, monkeypatch):
    paths = [path for path in (folder or public("datasets")).rglob("*") if re.search(r"\.[xg]ml(\.gz)?$", path.name)]
    assert paths
    for path in paths:
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        assert scan_findings(data, True, monkeypatch) == scan_findings(data, False, monkeypatch), path

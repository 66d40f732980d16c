"""A bounded, seeded fuzz of every reader: a damaged file is read or refused, and nothing else."""

import gzip
import os
import random
import resource
import signal
import subprocess
import zipfile

import ezdxf
import openpyxl
import psutil
import pytest
from ezdxf.math import Vec2

from support import DATA, EXAMPLES, FROM_TO, POINTS

FRAGMENTS = [
    b"",
    b'"',
    b",",
    b";",
    b"\t",
    b"\n",
    b"\r",
    b" ",
    b"\0",
    b"\xff",
    b"-",
    b".",
    b"e",
    b"#",
    b"0",
    b"<",
    b"{",
    b"]",
]
FRAGMENTS += [b"1e999", b"nan", b"9" * 30, b"\x1a", b"\xef\xbb\xbf", b"sep=;\n"]
GEOJSON = (
    b'{"type":"Feature","bbox":[0,0,1,1],"geometry":{"type":"LineString","coordinates":[[3588014.3,5569241.7,1]]}}'
)
TRANSFORM = ("transform", *FROM_TO)
JORDAN = EXAMPLES / "jordan"
READERS = {
    **{path.name: (path, TRANSFORM) for path in sorted((DATA / "inputs").glob("*.*"))},
    "flagged": (DATA / "inputs/german-spreadsheet.csv", (*TRANSFORM, "--on-error", "flag", "--dialect", "standard")),
    "aligned": (DATA / "inputs/field-list.txt", (*TRANSFORM, "--on-error", "flag", "--accuracy")),
    "GeoJSON": (GEOJSON, (*TRANSFORM, "--on-error", "flag")),
    "GSI": (DATA / "inputs/lists/total-station.gsi", ("transform", "--from", 23700, "--to", 23700)),
    "degrees": (DATA / "inputs/lists/sexagesimal.csv", ("transform", "--from", 4258, "--to", 25832)),
    "WKT": (DATA / "inputs/lists/wkt-column.csv", TRANSFORM),
    "NAS": (EXAMPLES / "town/parcels.xml", ("transform", "--to", 31468, "--json", "-o", "out")),
    "fit": (DATA / "inputs/fits/georeferencer.points", ("tables", "fit", "-o", "out.json")),
    "slopes": (
        DATA / "inputs/networks/free-station-600m/observations.csv",
        ("adjust", "--system", 25832, "--robust", "--points", DATA / "inputs/networks/free-station-600m/points.csv"),
    ),
    "gama-local": (JORDAN / "baden.gkf", ("adjust",)),
    "observations": (JORDAN / "schwerd/observations.csv", ("adjust", "--points", JORDAN / "schwerd/points.csv")),
    "network points": (JORDAN / "schwerd/points.csv", ("adjust", JORDAN / "schwerd/observations.csv", "--points")),
    "block": (EXAMPLES / "block.csv", ("divide", "--parallel-to", "A,B", "--areas", 2000)),
    "fixed points": (EXAMPLES / "fields/fixed.csv", ("join", EXAMPLES / "town/old.csv", "--fixed")),
    "pass points": (
        b"id,source_east,source_north,target_east,target_north\nA,0,0,1,1\nB,0,90,1,91\nC,80,0,81,1\nD,9,9,10,10\n",
        ("tables", "mesh", "-o", "out.json"),
    ),
}


ROUNDS = int(os.environ.get("PASSPUNKT_FUZZ_ROUNDS", 80))


@pytest.fixture(autouse=True)
def resource_limits():
    """Allow a gigabyte more than the process has, and two minutes of its time. A runaway then fails the test."""

    def fail_on_timeout(*_):
        pytest.fail("a reader does not end")

    before, handler = resource.getrlimit(resource.RLIMIT_DATA), signal.signal(signal.SIGPROF, fail_on_timeout)
    resource.setrlimit(resource.RLIMIT_DATA, (psutil.Process().memory_info().data + (1 << 30), before[1]))
    signal.setitimer(signal.ITIMER_PROF, 1.5 * ROUNDS)
    yield
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.signal(signal.SIGPROF, handler)
    resource.setrlimit(resource.RLIMIT_DATA, before)


def damage(sample, rng, keep_length=False):
    """Return a file with up to four random spans replaced by fragments, or by other parts of the file."""
    data = bytearray(sample)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        copied = sample[rng.randrange(len(sample)) :][: rng.randrange(40)]
        piece = rng.choice([*FRAGMENTS, copied, copied, b"\xff\xff\xff\x7f", b"\0\0\0\x80"])
        data[at : at + (len(piece) if keep_length else rng.choice([0, 1, 1, 5, 30, 500]))] = piece
    return bytes(data)


def assert_read_or_refused(cli, *command):
    run = cli(*command, code=None)
    assert run.code == 0 or "error: " in run.err


@pytest.mark.parametrize("reader", READERS)
def test_no_traceback(cli, tmp_path, reader):
    sample, command = READERS[reader]
    sample, rng = sample if isinstance(sample, bytes) else sample.read_bytes(), random.Random(reader)
    for _ in range(ROUNDS):
        (tmp_path / "damaged").write_bytes(damage(sample, rng))
        assert_read_or_refused(cli, *command, "damaged")


@pytest.fixture
def export_parcels(gdal, tmp_path):
    """Return a function that has GDAL write the example's parcels to a file of the given name, and returns its path."""

    def export(name):
        subprocess.run(["ogr2ogr", name, EXAMPLES / "town/parcels.geojson"], cwd=tmp_path, check=True)
        return tmp_path / name

    return export


@pytest.mark.parametrize("part", ["shp", "shx", "dbf", "prj"])
def test_a_damaged_shapefile(cli, export_parcels, part):
    path, rng = export_parcels("in.shp").with_suffix(f".{part}"), random.Random(part)
    sample = path.read_bytes()
    for _ in range(ROUNDS):
        path.write_bytes(damage(sample, rng, keep_length=rng.random() < 0.8))
        assert_read_or_refused(cli, *TRANSFORM, "in.shp", "-o", "out.shp", "--json")


def test_a_damaged_geopackage(cli, export_parcels):
    path, rng = export_parcels("in.gpkg"), random.Random(0)
    sample = path.read_bytes()
    blob = sample.index(b"GP\0\3")
    for number in range(2 * ROUNDS):
        start, end = (blob, blob + 100) if number % 2 else (0, len(sample))
        path.write_bytes(sample[:start] + damage(sample[start:end], rng, True)[: end - start] + sample[end:])
        assert_read_or_refused(cli, *TRANSFORM, "in.gpkg", "-o", "out.gpkg", "--json")


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_a_damaged_drawing(cli, tmp_path, caplog, monkeypatch, form):
    # ezdxf logs the stray bytes that it meets, and pytest's workers cannot pass such text on.
    caplog.set_level("CRITICAL", "ezdxf")
    monkeypatch.setattr(ezdxf.options, "write_fixed_meta_data_for_testing", True)
    drawing, rng = ezdxf.new(), random.Random(form)
    space, at = drawing.modelspace(), Vec2(3588000, 5569000)
    space.add_lwpolyline([(*at, 0, 0, 0.4), (*(at + Vec2(30, 5)), 0, 0, 0)])
    space.add_arc(at, 5, 10, 80)
    space.add_text("17").set_placement(at)
    space.add_hatch().paths.add_polyline_path([at, at + Vec2(9, 0), at + Vec2(0, 9)])
    drawing.saveas(path := tmp_path / "in.dxf", fmt=form)
    sample = path.read_bytes()
    start, end = sample.index(b"ENTITIES"), sample.index(b"OBJECTS")
    for number in range(ROUNDS):
        part = sample[:start] + damage(sample[start:end], rng, number % 2) + sample[end:]
        path.write_bytes(part if number % 3 else damage(sample, rng))
        assert_read_or_refused(cli, *TRANSFORM, "in.dxf", "-o", "out.dxf")


def test_a_damaged_workbook_or_archive(cli, tmp_path):
    book, rng = openpyxl.Workbook(), random.Random(0)
    for row in [("id", "east", "north"), *((name, *place) for name, place in POINTS.items())]:
        book.active.append(row)
    book.save(path := tmp_path / "in")
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}
    for number in range(3 * ROUNDS):
        chosen = rng.choice([*members, *["xl/worksheets/sheet1.xml"] * 5]) if number % 3 else None
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in members.items():
                archive.writestr(name, damage(data, rng) if name == chosen else data)
        if not chosen:
            packed = path.read_bytes() if number % 2 else gzip.compress(GEOJSON)
            path.write_bytes(damage(packed, rng, keep_length=True))
        assert_read_or_refused(cli, *TRANSFORM, "in", "-o", "out")

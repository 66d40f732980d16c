"""A bounded, seeded fuzz of every reader: a damaged file is read or refused, and nothing else."""

import random

import pytest

from support import DATA, EXAMPLES, FROM_TO

PIECES = [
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
PIECES += [b"1e999", b"nan", b"9" * 30, b"\x1a", b"\xef\xbb\xbf", b"sep=;\n"]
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


@pytest.mark.parametrize("reader", READERS)
def test_no_traceback(cli, tmp_path, reader):
    sample, command = READERS[reader]
    sample, dice = sample if isinstance(sample, bytes) else sample.read_bytes(), random.Random(reader)
    for _ in range(80):
        data = bytearray(sample)
        for _ in range(dice.randint(1, 4)):
            at = dice.randrange(len(data) + 1)
            copied = sample[dice.randrange(len(sample)) :][: dice.randrange(40)]
            data[at : at + dice.choice([0, 1, 1, 5, 30, 500])] = dice.choice([*PIECES, copied, copied])
        (tmp_path / "damaged").write_bytes(data)
        run = cli(*command, "damaged", code=None)
        assert run.code == 0 or "error: " in run.err, data

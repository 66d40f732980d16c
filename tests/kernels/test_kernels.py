"""Compare the kernels with Python's own numbers, and the compiled kernels with the interpreted ones."""

import os
import random
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import passpunkt
from passpunkt import kernels
from passpunkt.text.cells import Cells, as_int32
from passpunkt.text.numbers import read_numbers, write_fixed
from support import DATA


def test_numbers_are_read_with_correct_rounding():
    generator = random.Random(0)
    texts = []
    for _ in range(3000):
        value = generator.uniform(-1, 1) * 10 ** generator.randint(-3, 9)
        halfway = (Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2
        texts += [f"{value:.{generator.randint(0, 20)}f}", f"{value:.{generator.randint(0, 17)}e}", f"{halfway:f}"]
    for mark in ".,":
        cells = Cells.from_bytes([text.replace(".", mark).encode() for text in texts])
        assert read_numbers(cells, mark).values.tolist() == list(map(float, texts))


@given(st.floats(-1e10, 1e10) | st.integers(-(10**12), 10**12).map(lambda whole: whole / 20_000), st.integers(0, 15))
def test_numbers_are_written_as_python_writes_them(value, decimals):
    assert write_fixed(np.array([value]), decimals).tolist() == [f"{value:z.{decimals}f}".encode()]


JOBS_SCRIPT = """
import hashlib, io, json, sys
import numpy as np
import passpunkt, passpunkt.kernels

print(passpunkt.kernels.STATE)
data, random = sys.argv[1], np.random.default_rng(0)
east, north = 3_588_000 + random.uniform(-25_000, 25_000, 500), 5_569_000 + random.uniform(-25_000, 25_000, 500)
mesh = {"via": "demo-synthetic", "extrapolate": True}
for options in ({"source": 31467, "target": 31468}, mesh, mesh | {"inverse": True}):
    moved = passpunkt.Transformer(**options, on_error="flag").transform(east, north)
    bits = np.array([moved.east, moved.north, moved.accuracy]).tobytes()
    print(hashlib.sha256(bits).hexdigest(), sorted(set(moved.status)))
line = json.dumps({"type": "LineString", "coordinates": np.c_[east, north][:9].tolist()}).encode()
lists = [open(f"{data}/{name}", "rb").read() for name in ("german-spreadsheet.csv", "field-list.txt", "bad-rows.csv")]
for text in (line, *lists):
    passpunkt.transform_file(io.BytesIO(text), out := io.BytesIO(), 31467, 31468, on_error="flag")
    print(out.getvalue())
"""


@pytest.mark.skipif(not kernels.COMPILED, reason="needs the compiled kernels")
@pytest.mark.parametrize(("left_out", "state"), [(("*.so", "*.pyd"), b"interpreted"), (("avx2",), b"compiled")])
def test_every_build_of_the_kernels_gives_the_same_bits(tmp_path, left_out, state):
    package = Path(passpunkt.__file__).parent
    shutil.copytree(package, tmp_path / "service/passpunkt", ignore=shutil.ignore_patterns(*left_out))
    shutil.copytree(DATA.parents[1] / "tables", tmp_path / "tables")
    command = [sys.executable, "-c", JOBS_SCRIPT, DATA / "inputs"]
    fastest = subprocess.check_output(command).splitlines()
    other = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tmp_path / "service")}).splitlines()
    assert (fastest[0], other[0]) == (b"compiled", state)
    assert len(fastest) == 8 and fastest[1:] == other[1:]


def test_the_command_and_the_server_say_how_the_kernels_run(cli, client, monkeypatch, tmp_path):
    assert kernels.STATE in cli("--version").out.decode() and kernels.STATE in client.get("/readyz").text
    monkeypatch.setattr(kernels, "COMPILED", False)
    (tmp_path / "many.csv").write_text("id,east,north\n" + "1,3588014.385,5569241.722\n" * 20_001)
    assert "run interpreted" in cli("transform", "many.csv", "--from", 31467, "--to", 31468).err


def test_numbers_with_more_digits_than_fit_are_rounded_as_python_does():
    """GDAL writes such numbers. At a tie between two doubles, the very last digit decides."""
    values = np.random.default_rng(0).uniform(1, 10, 3000) * 10.0 ** (np.arange(3000) % 9 - 1)
    texts = [f"{value:.15f}" for value in values.round(3)] + [f"{value:.30f}" for value in values]
    ties = [(Decimal(value) + Decimal(np.nextafter(value, np.inf))) / 2 for value in values]
    texts += [f"{tie:f}{more}" for tie in ties for more in ("", "1")]
    lengths = np.array([len(text) for text in texts])
    cells = Cells("".join(texts).encode(), as_int32(lengths.cumsum() - lengths), as_int32(lengths.cumsum()))
    assert read_numbers(cells).values.tolist() == list(map(float, texts))

"""A new kind of via and a new format are each one module and one line in a list. These two are toys."""

import sys
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from passpunkt.core.geometry import Shapes
from passpunkt.crs import System, find_system
from passpunkt.formats.detection import FORMATS, FormatEntry
from passpunkt.formats.format import Format
from passpunkt.kernels import vertex_flags
from passpunkt.pipeline.leg import Leg
from passpunkt.pipeline.step import Step
from passpunkt.pipeline.via import Via, ViaDescription, ViaKind
from passpunkt.vias.kinds import KINDS
from support import ANSWERS, POINTS, rows_of


@dataclass(frozen=True)
class ShiftStep(Step):
    east: float

    @property
    def record(self):
        return {"method": "toy", "table": "shift"}

    def apply(self, batch):
        batch.east = batch.east + self.east
        batch.variance = batch.variance + 0.25**2


@dataclass(frozen=True)
class ShiftVia(Via):
    """Says that RD/83 zone 4 lies some metres east of DHDN zone 4."""

    name: str
    source: System
    target: System
    east: float

    def describe(self):
        return ViaDescription("toy", "a shift", accuracy=0.25)

    def legs(self):
        forward = Leg(self.source, self.target, 0.25, self._make_step)
        return [forward, forward.reversed()]

    def _make_step(self, leg, context):
        return ShiftStep(-self.east if leg.inverse else self.east)


class ShiftKind(ViaKind):
    suffixes = (".shift",)

    def open_file(self, file):
        return ShiftVia(file.path.stem, find_system(31468), find_system(3398), float(file.data))


@pytest.fixture
def toy_via(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/toy.shift").write_text("100")
    KINDS.append(ShiftKind())
    yield "--tables", "tables"
    KINDS.pop()


def test_a_toy_via_runs_through_the_command_with_a_zone_change_before_it(cli, tmp_path, toy_via):
    east, north = POINTS["0017"]
    (tmp_path / "in.csv").write_text(f"id,east,north\n0017,{east},{north}\n")
    there = cli("transform", "in.csv", "--from", 31467, "--to", 3398, "--via", "toy", "--accuracy", *toy_via)
    name, zone_4_east, zone_4_north = ANSWERS[0]
    assert rows_of(there.out)[1] == [name, f"{float(zone_4_east) + 100:.4f}", zone_4_north, "0.250000"]

    (tmp_path / "there.csv").write_bytes(there.out)
    back = cli("transform", "there.csv", "--from", 3398, "--to", 31467, "--via", "toy", "--decimals", 3, *toy_via)
    assert rows_of(back.out)[1][1:3] == [str(east), str(north)]


def test_a_toy_via_is_listed_and_offered(cli, tmp_path, toy_via):
    listed = cli("tables", "list", "--json", *toy_via).json["tables"]
    assert [table["kind"] for table in listed if table["name"] == "toy"] == ["toy"]
    (tmp_path / "in.csv").write_text("id,east,north\n1,4500000,5600000\n")
    refusal = cli("transform", "in.csv", "--from", 31468, "--to", 3398, *toy_via, code=2)
    assert "--via toy  a shift, accuracy 0.25 m" in refusal.err


class ToyFormat(Format):
    """A line `TOY` with the code of its system, and then a line of east and north for each point."""

    name = "a toy file"
    suffix = ".toy"
    media_type = "text/plain"

    def rewrite(self, job):
        heading, *lines = job.source.file().read().decode().splitlines()
        layer = job.layer(find_system(heading.removeprefix("TOY ")), "points")
        east, north = np.array([line.split() for line in lines], float).T
        flags = np.full(len(lines), vertex_flags.POINT, np.uint8)
        shapes = Shapes(flags, np.arange(len(lines) + 1), lambda index: f"point {index + 1}")
        new_east, new_north, _ = layer.move(east.copy(), north.copy(), shapes)
        new_lines = [f"{east:.4f} {north:.4f}" for east, north in zip(new_east, new_north, strict=True)]
        job.sink.file.write("\n".join([f"TOY {layer.target.code}", *new_lines, ""]).encode())


@pytest.fixture
def toy_format(monkeypatch):
    monkeypatch.setitem(sys.modules, "toy_format", SimpleNamespace(FORMAT=ToyFormat()))
    FORMATS.append(FormatEntry("toy_format", text_start=rb"TOY "))
    yield
    FORMATS.pop()


def test_a_toy_format_runs_through_the_command(cli, tmp_path, toy_format):
    lines = [f"{east} {north}" for east, north in POINTS.values()]
    (tmp_path / "in.toy").write_text("\n".join(["TOY EPSG:31467", *lines, ""]))
    cli("transform", "in.toy", "--to", 31468, "-o", "out.toy")
    wanted = ["TOY EPSG:31468", *(f"{east} {north}" for _, east, north in ANSWERS)]
    assert (tmp_path / "out.toy").read_text().splitlines() == wanted


def test_a_toy_format_gets_the_refusals_that_all_formats_share(cli, tmp_path, toy_format):
    (tmp_path / "in.toy").write_text("TOY EPSG:31467\n5569241.722 3588014.385\n")
    assert "seem to be swapped" in cli("transform", "in.toy", "--to", 31468, code=1).err
    assert "a toy file cannot mark" in cli("transform", "in.toy", "--to", 31468, "--on-error", "flag", code=2).err

"""A new kind of via and a new format are each one module and one line in a list. These two are toys."""

from dataclasses import dataclass

import pytest

from passpunkt.crs import System, find_system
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
    assert "toy: a shift, accuracy 0.25 m" in refusal.err

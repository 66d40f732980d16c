"""What can be adjusted. Points that the observations do not determine are left out, each with its cause."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, join_notes, quoted_list
from passpunkt.survey.network import model
from passpunkt.survey.network.datum import refuse_pieces, undetermined_points
from passpunkt.survey.network.equations import Equations
from passpunkt.survey.network.model import FIXED, UNDECLARED, Network, Places
from passpunkt.survey.network.vertical import starting_places, zeniths_of_slopes

_DISTANT = 1000.0
"""Metres. Any distance would do."""


@dataclass(eq=False)
class Usable:
    network: Network
    left_out: dict[int, str] = field(default_factory=dict)
    """The points without a place in the plane, and why."""
    heights_left_out: dict[int, str] = field(default_factory=dict)
    distant: list[int] = field(default_factory=list)
    """Targets that only lend their azimuth."""

    def _keep(self, rows: Mask) -> None:
        network = self.network.only(rows)
        # A set with one target says nothing, however often it is read: its orientation takes it all.
        sights = np.unique(np.c_[network.group + 1, network.target], axis=0)
        targets = np.bincount(sights[:, 0])[network.group + 1]
        self.network = network.only((network.kind != model.DIRECTION) | (targets > 1))

    def drop(self, points: Mask, cause: str) -> None:
        self.left_out = dict.fromkeys(np.flatnonzero(points).tolist(), cause) | self.left_out
        self._keep(self.network.among(~points) | ~self.network.of_kind(*model.IN_PLANE))

    def drop_heights(self, points: Mask, cause: str) -> None:
        if not (points := points & self.network.levelled).any():
            return
        network = self.network
        self.heights_left_out = dict.fromkeys(np.flatnonzero(points).tolist(), cause) | self.heights_left_out
        if network.levels_slopes:
            zenith = np.where(network.among(~points), np.nan, zeniths_of_slopes(network))
            kind = np.where(np.isnan(zenith), network.kind, model.DISTANCE)
            self.network = network = replace(network, kind=kind, zenith=np.fmin(zenith, network.zenith))
        self._keep(network.among(~points) | ~network.of_kind(*model.IN_HEIGHT))

    def hold_distant_targets(self) -> None:
        """A target without coordinates, seen from one station with a known azimuth, orients that station. It gets a
        made-up distance, which nothing checks and which so changes nothing."""
        network, found = self.network, []
        for row in np.flatnonzero(network.kind == model.AZIMUTH).tolist():
            station, target = network.station[row], int(network.target[row])
            if np.isnan(network.points[target]) and network.roles[target] == model.NEW and target not in self.distant:
                rows = (network.station == target) | (network.target == target) | (network.back == target)
                if (
                    rows.sum() > 1
                    and (network.station[rows] == station).all()
                    and (network.kind[rows] <= model.AZIMUTH).all()
                ):
                    self.distant.append(target)
                    found.append(row)
        if count := len(found):
            none, ends = np.full(count, -1), {"station": network.station[found], "target": network.target[found]}
            lengths = {"kind": np.full(count, model.DISTANCE), "value": np.full(count, _DISTANT)}
            self.network = network.with_more(sparse.eye_array(count) * 1e-4, number=none, group=none, **ends, **lengths)

    def nothing_left(self) -> DataError:
        causes = self.heights_left_out | self.left_out
        causes |= {
            point: f"{own}, so {causes[point]}" for point, own in self.heights_left_out.items() if own != causes[point]
        }
        if not causes and len(self.network.kind):
            return DataError("every point is fixed, so there is nothing to adjust", code="bad-network")
        names = {
            cause: [self.network.ids[point] for point in causes if causes[point] == cause] for cause in causes.values()
        }
        listed = [Note("no point can be determined", code="bad-network")]
        listed += [
            Note("{points}: {cause}", code="left-out", points=quoted_list(own), cause=one) for one, own in names.items()
        ]
        return DataError(join_notes(listed))


def usable_part(given: Network, scaled: bool) -> tuple[Equations, Places, Usable]:
    part, fixed, benchmark = Usable(given), given.roles == FIXED, given.height_roles == FIXED
    if (missing := (fixed & np.isnan(given.points)) | (benchmark & np.isnan(given.heights) & given.levelled)).any():
        raise DataError(
            "fixed points have no coordinates: {names}", code="bad-network", names=quoted_list(given.names(missing))
        )
    undeclared = given.roles == UNDECLARED
    part.drop(
        undeclared & (given.observed | (given.height_roles == UNDECLARED)),
        "it is declared neither fixed nor to be adjusted",
    )
    part.drop_heights(given.height_roles == UNDECLARED, "they are declared in the plane only")
    part.hold_distant_targets()
    refuse_pieces(part.network)
    places = starting_places(part.network)
    part.drop(
        np.isnan(places.z) & part.network.observed,
        "the observations do not fix it, or fit two mirror places alike (then give it rough coordinates)",
    )
    part.drop_heights(np.isnan(places.heights), "no height is given, or can be carried to them")
    while True:
        part.drop(~fixed & ~undeclared & ~part.network.observed, "no usable observation reaches it")
        network = part.network
        equations = Equations(network, network.observed & ~fixed, network.levelled & ~benchmark, scaled)
        if not equations.coordinates:
            raise part.nothing_left()
        loose, loose_heights = undetermined_points(equations, places)
        if loose_heights.any():
            part.drop_heights(loose_heights, "the observations leave their heights free")
        elif loose.any():
            part.drop(loose, "the observations leave it free to move")
        else:
            return equations, places, part

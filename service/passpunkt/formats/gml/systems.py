"""Which geometries of a GML file move, and by which way.

A NAS point may have further positions: geocentric, a lone height, or in another system. Those stay.
"""

from collections import Counter

from passpunkt.errors import DataError, counted, quoted
from passpunkt.formats.gml.found import Feature
from passpunkt.formats.gml.passage import Passage
from passpunkt.formats.gml.srs_names import NAMELESS, NAMELESS_NAS, read_name
from passpunkt.formats.interface import Job
from passpunkt.formats.mover import Way
from passpunkt.systems import System
from passpunkt.systems.lookup import same_system


class Systems:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.main: System | None = job.mover.source
        """The caller's source, else the header's standard, else that of the first geometry."""
        self._ways: dict[tuple[str, str | None], Way] = {}
        self._passages: dict[tuple[str | None, str], Passage] = {}
        self._is_main: dict[tuple[str, System], bool] = {}
        self.stayed: Counter[str] = Counter()

    def is_main(self, srs: str) -> bool:
        system = read_name(srs).system
        if system is None or self.main is None:
            return system is not None
        if (srs, self.main) not in self._is_main:
            self._is_main[srs, self.main] = same_system(system, self.main)
        return self._is_main[srs, self.main]

    def stays(self, srs: str | None, feature: Feature) -> bool:
        if srs is None:
            return False
        if feature.schema == "nas" and "Punktort" in feature.kind:
            return not self.is_main(srs)
        return read_name(srs).no_plane

    def way(self, srs: str | None, feature: Feature) -> Way:
        if (feature.kind, srs) not in self._ways:
            declared = read_name(srs).system if srs else None
            if srs and declared is None:
                raise DataError(f"{feature}: the system {quoted(srs)} is not known, or cannot be used")
            self._ways[feature.kind, srs] = self._job.mover.way(declared, feature.kind, str(feature))
            self.main = self.main or declared
        return self._ways[feature.kind, srs]

    def passage(self, srs: str | None, feature: Feature) -> Passage:
        if (srs, feature.schema) not in self._passages:
            way, options = self.way(srs, feature), self._job.options
            spelt = read_name(srs) if srs else NAMELESS_NAS if feature.schema == "nas" else NAMELESS
            own = Passage.decimals_for(spelt, feature.schema) if options.decimals is None else None
            decimals = own or options.decimals_for(bool(way.target and way.target.geographic))
            self._passages[srs, feature.schema] = Passage(srs, spelt, feature.schema, way, decimals)
            if srs is None and way.route:
                way.mover.note("the file has geometry that names no system, and it names none in the result either")
        return self._passages[srs, feature.schema]

    def finish(self) -> None:
        mover = self._job.mover
        stayed = ", ".join(f"{count:,} in {quoted(srs)}" for srs, count in self.stayed.most_common(10))
        if stayed and not mover.summary.points and not mover.only_looking:
            raise DataError(f"no geometry is in {self.main or 'a plane system'}; the file has {stayed}")
        if stayed:
            mover.note(f"{counted(self.stayed.total(), 'position')} in other systems stayed as they are: {stayed}")
        layers = mover.summary.layers
        for key in [key for key, layer in layers.items() if not layer["positions"]]:
            del layers[key]

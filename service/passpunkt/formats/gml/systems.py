"""Which geometries of a GML file move, and in which layer.

A NAS point may have further positions: geocentric, a lone height, or in another system. Those stay.
"""

from collections import Counter

from passpunkt.errors import DataError
from passpunkt.formats.gml.notation import Notation
from passpunkt.formats.gml.srs_names import NAMELESS, NAMELESS_NAS, read_name
from passpunkt.formats.gml.stretch import Feature
from passpunkt.job import Job, Layer
from passpunkt.notes import Note, counted, quoted
from passpunkt.systems import System
from passpunkt.systems.lookup import same_system


class Systems:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.main: System | None = job.options.source
        """The caller's source, else the header's standard, else that of the first geometry."""
        self._layers: dict[tuple[str, str | None], Layer] = {}
        self._notations: dict[tuple[str | None, str], Notation] = {}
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

    def layer(self, srs: str | None, feature: Feature) -> Layer:
        if (feature.kind, srs) not in self._layers:
            declared = read_name(srs).system if srs else None
            if srs and declared is None:
                raise DataError(
                    "{feature}: the system {srs} is not known, or cannot be used",
                    code="unknown-system",
                    feature=feature,
                    srs=quoted(srs),
                )
            self._layers[feature.kind, srs] = self._job.layer(declared, feature.kind, str(feature))
            self.main = self.main or declared
        return self._layers[feature.kind, srs]

    def notation(self, srs: str | None, feature: Feature) -> Notation:
        if (srs, feature.schema) not in self._notations:
            layer, options = self.layer(srs, feature), self._job.options
            spelt = read_name(srs) if srs else NAMELESS_NAS if feature.schema == "nas" else NAMELESS
            own = Notation.decimals_for(spelt, feature.schema) if options.decimals is None else None
            decimals = own or options.decimals_for(bool(layer.target and layer.target.geographic))
            self._notations[srs, feature.schema] = Notation(srs, spelt, feature.schema, layer, decimals)
            if srs is None and layer.route:
                layer.job.note(
                    Note(
                        "the file has geometry that names no system, and it names none in the result either",
                        code="unnamed-system",
                    )
                )
        return self._notations[srs, feature.schema]

    def finish(self) -> None:
        stayed = ", ".join(f"{count:,} in {quoted(srs)}" for srs, count in self.stayed.most_common(10))
        if stayed and not self._job.outcome.points and not self._job.only_looking:
            raise DataError(
                "no geometry is in {main}; the file has {stayed}",
                code="other-system-declared",
                main=self.main or "a plane system",
                stayed=stayed,
            )
        if stayed:
            self._job.note(
                Note(
                    "{positions} in other systems stayed as they are: {stayed}",
                    code="positions-left",
                    positions=counted(self.stayed.total(), "position"),
                    stayed=stayed,
                )
            )
        layers = self._job.outcome.layers
        for key in [key for key, layer in layers.items() if not layer["positions"]]:
            del layers[key]

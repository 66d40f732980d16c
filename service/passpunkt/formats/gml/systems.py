"""Which geometries of a GML file move, and in which layer.

A NAS point may have further positions: geocentric, a lone height, or in another system. Those stay.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, counted, quoted
from passpunkt.crs import System
from passpunkt.crs.lookup import same_system
from passpunkt.formats.gml.chunk import Feature
from passpunkt.formats.gml.notation import Notation
from passpunkt.formats.gml.srs_names import NAMELESS, NAMELESS_NAS, Spelt, read_name
from passpunkt.job import Job, Layer


class Systems:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.main: System | None = job.options.source
        """The caller's source, else the header's standard, else that of the first geometry."""
        self._layers: dict[tuple[str, str | None], Layer] = {}
        self._notations: dict[tuple[str | None, str], Notation] = {}
        self._shared: dict[object, Any] = {}
        """Layers and notations, by what their names mean. Many spellings then cost no more than one."""
        self._is_main: dict[tuple[System, System], bool] = {}
        self._settled: str | None = None
        """The one unknown name that the caller's source stands for."""
        self.new_names: set[str] = set()
        self.stayed: Counter[str] = Counter()

    def settle(self, srs: str) -> None:
        """Let the caller's source stand for this name, if it is the first that is not known."""
        spelt, source = read_name(srs), self._job.options.source
        if source and not (spelt.system or spelt.no_plane or self._settled):
            self._settled = srs
            self._job.note(
                Note(
                    "the system {srs} is not known, and was taken to be {source}, as given",
                    code="system-assumed",
                    srs=quoted(srs),
                    source=source,
                )
            )

    def is_main(self, srs: str) -> bool:
        system = read_name(srs).system
        if system is None or self.main is None:
            return system is not None or srs == self._settled
        if (system, self.main) not in self._is_main:
            self._is_main[system, self.main] = same_system(system, self.main)
        return self._is_main[system, self.main]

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
                self.settle(srs)
            if srs and declared is None and (srs != self._settled or srs in self.stayed):
                raise DataError(
                    "{feature}: the system {srs} is not known, or cannot be used; {advice} settles one such name",
                    code="unknown-system",
                    feature=feature,
                    srs=quoted(srs),
                    advice=advice("source", "SYS"),
                )
            key = feature.kind, declared
            if key not in self._shared:
                self._shared[key] = replace(self._job.layer(declared, feature.kind, str(feature)), converted=True)
            self._layers[feature.kind, srs], self.main = self._shared[key], self.main or declared
        return self._layers[feature.kind, srs]

    def notation(self, srs: str | None, feature: Feature) -> Notation:
        if (srs, feature.schema) not in self._notations:
            layer, options = self.layer(srs, feature), self._job.options
            spelt = read_name(srs) if srs else NAMELESS_NAS if feature.schema == "nas" else NAMELESS
            if srs and spelt.system is None:
                spelt = NAMELESS_NAS if feature.schema == "nas" else Spelt(before="EPSG:")
            own = Notation.decimals_for(spelt, feature.schema) if options.decimals is None else None
            decimals = own or options.decimals_for(bool(layer.target and layer.target.geographic))
            key = replace(spelt, realisation=spelt.realisation and "any"), feature.schema, bool(srs)
            if key not in self._shared:
                self._shared[key] = Notation(srs, spelt, feature.schema, layer, decimals)
            self._notations[srs, feature.schema] = notation = self._shared[key]
            self.new_names.update([notation.new_name] if notation.new_name else [])
            if spelt.realisation:
                self._job.note(
                    Note(
                        "{name} names a realisation, which was taken as {source}",
                        code="realisation",
                        name=quoted(srs),
                        source=layer.source,
                    )
                )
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
        if stayed and not self._job.outcome.points and not self._job.dry_run:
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

"""Decide which geometries of a GML file are transformed, and keep the layer and the notation for each.

A point in NAS may have further positions: a geocentric one, a lone height, or one in another system. Those are left as
they are.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, counted, quoted
from passpunkt.crs import System
from passpunkt.crs.lookup import same_system
from passpunkt.formats.gml.chunk import Feature
from passpunkt.formats.gml.notation import Notation
from passpunkt.formats.gml.srs_names import Spelling, assume_spelling, parse_srs_name
from passpunkt.job import Job, Layer
from passpunkt.job.job import contradiction_error

_MAX_LISTED_SYSTEMS = 10


class _NotationKey(NamedTuple):
    """All that a notation depends on. Names that agree in this share one."""

    spelling: Spelling
    schema: str
    has_name: bool


class DeclaredSystems:
    """The coordinate systems that one file names. There is a layer for each type of feature in each system."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.main_system: System | None = None if job.overrides_source else job.options.source
        """The user's source, else the standard of a NAS header, else the system of the first geometry.

        Under `override_source` it is what the file calls its main system, and not the user's source.
        """
        self.new_srs_names: set[str] = set()
        """The names that the result has for the target."""
        self._left_counts: Counter[str] = Counter()
        """The number of geometries that were left as they are, by the names of their systems."""
        self._assumed_name: str | None = None
        """The one unknown name that is taken to mean the user's source."""
        self._same_system: dict[tuple[System, System], bool] = {}

        # Layers and notations are kept by name for quick access, and also by what the name means. So many spellings of
        # one system cost no more than one.
        self._layers_by_name: dict[tuple[str, str | None], Layer] = {}
        self._layers_by_system: dict[tuple[str, System | None], Layer] = {}
        self._notations_by_name: dict[tuple[str | None, str], Notation] = {}
        self._notations_by_meaning: dict[_NotationKey, Notation] = {}

    def use_header_standard(self, srs_name: str) -> None:
        """Take account of the system that a NAS header marks as its standard."""
        if self.main_system is None:
            self.main_system = parse_srs_name(srs_name).system
        self._assume_source_if_unknown(srs_name)

    def is_main_system(self, srs_name: str) -> bool:
        """Return whether a name means the main system. While there is none, any known name does."""
        system = parse_srs_name(srs_name).system
        if system is None:
            return srs_name == self._assumed_name
        if self.main_system is None:
            return True
        pair = system, self.main_system
        if pair not in self._same_system:
            self._same_system[pair] = same_system(*pair)
        return self._same_system[pair]

    def is_left_unchanged(self, srs_name: str | None, feature: Feature) -> bool:
        """Return whether a feature's geometry under a name is a further position, which is not transformed."""
        if srs_name is None:
            return False
        if feature.is_position_of_nas_point:
            return not self.is_main_system(srs_name)
        return parse_srs_name(srs_name).lacks_plane

    def count_left_unchanged(self, srs_name: str | None, geometry_count: int) -> None:
        """Remember for the closing note that so many geometries under a name were not transformed."""
        self._left_counts[srs_name or ""] += geometry_count

    def layer_for(self, srs_name: str | None, feature: Feature) -> Layer:
        """Return the layer for a feature's geometry under a name, and refuse a name that is not known."""
        name_key = feature.type_name, srs_name
        if name_key in self._layers_by_name:
            return self._layers_by_name[name_key]

        declared = self._find_declared_system(srs_name, feature) if srs_name else None
        system_key = feature.type_name, declared
        if system_key not in self._layers_by_system:
            names_no_system = declared is None and self.main_system is None
            declarer = Note("the file's geometry", code="place") if names_no_system else feature.place
            layer = self.job.layer(declared, feature.type_name, declarer)
            self._layers_by_system[system_key] = replace(layer, format_handles_axes=True)
        if self.main_system is None:
            self.main_system = declared
        self._layers_by_name[name_key] = self._layers_by_system[system_key]
        return self._layers_by_name[name_key]

    def notation_for(self, srs_name: str | None, feature: Feature) -> Notation:
        """Return the notation of a feature's geometry under a name."""
        name_key = srs_name, feature.schema
        if name_key in self._notations_by_name:
            return self._notations_by_name[name_key]

        layer = self.layer_for(srs_name, feature)
        spelling = parse_srs_name(srs_name) if srs_name else None
        if spelling is None or spelling.system is None:
            spelling = assume_spelling(feature.schema == "nas", has_name=bool(srs_name))
        if layer.route and layer.declared is None:
            # The name has been overruled, and with it what it says of heights and realisations.
            spelling = replace(spelling, suffix="", realisation="")
        # All realisations of a datum are treated alike.
        general_spelling = replace(spelling, realisation="any" if spelling.realisation else "")
        meaning_key = _NotationKey(general_spelling, feature.schema, bool(srs_name))
        if meaning_key not in self._notations_by_meaning:
            self._notations_by_meaning[meaning_key] = Notation(srs_name, spelling, feature.schema, layer)

        notation = self._notations_by_name[name_key] = self._notations_by_meaning[meaning_key]
        if notation.new_srs_name:
            self.new_srs_names.add(notation.new_srs_name)
        self._note_name(srs_name, spelling, layer)
        return notation

    def finish(self) -> None:
        """Tell the user of the geometries that were left, and drop the layers that have got no positions."""
        if self._left_counts:
            self._report_left_geometries()
        layers = self.job.outcome.layers
        empty_layers = [key for key, layer in layers.items() if not layer["positions"]]
        for key in empty_layers:
            del layers[key]

    def _find_declared_system(self, srs_name: str, feature: Feature) -> System | None:
        """Return the system that a name means, or None for the unknown name that stands for the user's source."""
        declared = parse_srs_name(srs_name).system
        if declared is not None:
            return declared
        self._assume_source_if_unknown(srs_name)
        # If geometry under this name has been left already, it is too late to take it for the source.
        if srs_name != self._assumed_name or srs_name in self._left_counts:
            raise DataError(
                "{feature}: the system {srs} is not known, or cannot be used; {advice} settles one such name",
                code="unknown-system",
                feature=feature.place,
                srs=quoted(srs_name),
                advice=advice("source", "SYS"),
            )
        return None

    def _assume_source_if_unknown(self, srs_name: str) -> None:
        """Let the user's source stand for a name, if it is the first name that is not known."""
        spelling = parse_srs_name(srs_name)
        source = self.job.options.source
        is_known = spelling.system is not None or spelling.lacks_plane
        if is_known or source is None or self._assumed_name:
            return
        self._assumed_name = srs_name
        self.main_system = self.main_system or source
        self.job.note_unknown_system_overruled(srs_name)

    def _note_name(self, srs_name: str | None, spelling: Spelling, layer: Layer) -> None:
        """Tell the user if a name has a realisation, which is not told from its datum, or if there is no name."""
        if spelling.realisation:
            self.job.note(
                Note(
                    "{name} names a realisation, which was taken as {source}",
                    code="realisation",
                    name=quoted(srs_name),
                    source=layer.source,
                )
            )
        if srs_name is None and layer.route:
            self.job.note(
                Note(
                    "the file has geometry that names no system, and it names none in the result either; there east or "
                    "longitude comes first",
                    code="unnamed-system",
                )
            )

    def _report_left_geometries(self) -> None:
        """Note how many geometries were left in which systems, or refuse the file if nothing else was in it."""
        most_common = self._left_counts.most_common(_MAX_LISTED_SYSTEMS)
        listed = ", ".join(f"{count:,} in {quoted(srs_name)}" for srs_name, count in most_common)
        if not self.job.outcome.points and not self.job.dry_run:
            contradiction = Note(
                "no geometry is in {main}; the file has {stayed}",
                code="other-system-declared",
                main=self.main_system or "a plane system",
                stayed=listed,
            )
            declared = parse_srs_name(most_common[0][0]).system
            if declared and self.job.options.source and not self.job.overrides_source:
                raise contradiction_error(contradiction, declared)
            raise DataError(contradiction)
        self.job.note(
            Note(
                "{positions} in other systems stayed as they are: {stayed}",
                code="positions-left",
                positions=counted(self._left_counts.total(), "position"),
                stayed=listed,
            )
        )

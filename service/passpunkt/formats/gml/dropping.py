"""Find what cannot be transformed in a GML file, as `on_error=drop` asks.

A chunk may end within a feature, and the envelope of a collection stands before its members. So the whole file is tried
first, and `removal.py` then makes a copy without the bad features, which is rewritten like any other file.
"""

from dataclasses import replace
from typing import IO

from passpunkt.core.arrays import Ints
from passpunkt.core.notes import Note
from passpunkt.formats.gml.chunk import Chunk, Geometry
from passpunkt.formats.gml.directions import turn_directions
from passpunkt.formats.gml.geometries import GivenGeometries, group_into_batches
from passpunkt.formats.gml.notation import Notation
from passpunkt.formats.gml.positions import read_positions
from passpunkt.formats.gml.scan import Scanner
from passpunkt.formats.gml.systems import DeclaredSystems
from passpunkt.job import Layer
from passpunkt.job.bad_features import BadFeatures, find_unreadable, find_unreadable_or_refused


def find_faults(file: IO[bytes], systems: DeclaredSystems) -> dict[int, Note]:
    """Return the place and cause of each fault that lies within a feature, by its offset in the file."""
    faults: dict[int, Note] = {}

    def try_chunk(chunk: Chunk) -> None:
        if scanner.standard_srs_name:
            systems.use_header_standard(scanner.standard_srs_name)
        for (layer, notation), rows in group_into_batches(chunk, systems).items():
            geometries = [chunk.geometries[row] for row in sorted(rows)]
            for index, cause in _find_bad_geometries(chunk, geometries, layer, notation).items():
                runs, _ = chunk.runs_of([geometries[index]])
                faults[int(runs[0, 0])] = cause
        for index, cause in _find_bad_directions(chunk).items():
            faults[chunk.directions[index].start] = cause

    scanner = Scanner(systems.job, try_chunk, on_unmovable=faults.__setitem__)
    scanner.read(file)
    return faults


def _find_bad_geometries(chunk: Chunk, geometries: list[Geometry], layer: Layer, notation: Notation) -> BadFeatures:
    def select(indices: Ints) -> list[Geometry]:
        return [geometries[index] for index in indices.tolist()]

    def find_refused(indices: Ints) -> BadFeatures:
        given = GivenGeometries(chunk, select(indices), layer, notation)
        given.record_first_positions()
        return layer.find_bad_features(given.x, given.y, given.positions.shapes, given.heights)

    return find_unreadable_or_refused(
        len(geometries), lambda indices: read_positions(chunk, select(indices), layer.source), find_refused
    )


def _find_bad_directions(chunk: Chunk) -> BadFeatures:
    def turn(indices: Ints) -> None:
        turn_directions(replace(chunk, directions=[chunk.directions[index] for index in indices.tolist()]))

    return find_unreadable(len(chunk.directions), turn)

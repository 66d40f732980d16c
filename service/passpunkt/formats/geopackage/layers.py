"""Move the geometries of one layer of a GeoPackage, and update what the database states about that layer."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from passpunkt.checks import attributes
from passpunkt.core.arrays import Floats, Ints
from passpunkt.core.errors import DataError
from passpunkt.core.geometry import NO_BOX, union_of_boxes
from passpunkt.core.notes import Note, quoted
from passpunkt.formats.geopackage.blobs import GeometryBlobs
from passpunkt.formats.geopackage.database import FeatureTable, has_column, list_columns, quote_identifier
from passpunkt.formats.geopackage.rtree import RTreeBuilder
from passpunkt.job import Layer
from passpunkt.job.bad_features import advising_drop, find_unreadable_or_refused, remaining_indices

_BATCH_ROWS = 4096
_BATCH_BYTES = 4 << 20


class _Batch(NamedTuple):
    """Consecutive features that have a geometry."""

    row_ids: list[int]
    blobs: list[bytes]

    def select(self, indices: Ints) -> "_Batch":
        chosen = indices.tolist()
        return _Batch([self.row_ids[index] for index in chosen], [self.blobs[index] for index in chosen])


class _FeatureRows:
    """The rows of a layer's table."""

    def __init__(self, database: sqlite3.Connection, table: FeatureTable) -> None:
        self._database = database
        self._table = table
        self._sql_table = quote_identifier(table.name)
        self._sql_column = quote_identifier(table.geometry_column)
        self._quoted_name = quoted(table.name)

    def batches(self) -> Iterator[_Batch]:
        """Yield all geometries, in the order of their row ids. The table may be updated between two batches."""
        batch = self._read_batch(after=float("-inf"))
        while batch.row_ids:
            yield batch
            batch = self._read_batch(after=batch.row_ids[-1])

    def _read_batch(self, after: float) -> _Batch:
        column = f"{self._sql_table}.{self._sql_column}"
        query = f"SELECT _rowid_, {column} FROM {self._sql_table} WHERE _rowid_ > ? AND {column} NOT NULL ORDER BY 1"
        row_ids = []
        blobs = []
        size = 0
        with closing(self._database.execute(query, (after,))) as rows:
            for row_id, blob in rows:
                if type(blob) is not bytes or type(row_id) is not int:
                    raise DataError(
                        "layer {table}, feature {number}: no geometry",
                        code="damaged",
                        table=self._quoted_name,
                        number=quoted(row_id),
                    )
                row_ids.append(row_id)
                blobs.append(blob)
                size += len(blob)
                if len(row_ids) == _BATCH_ROWS or size > _BATCH_BYTES:
                    break
        return _Batch(row_ids, blobs)

    def write_geometries(self, row_ids: list[int], blobs: list[bytearray]) -> None:
        statement = f"UPDATE {self._sql_table} SET {self._sql_column} = ? WHERE _rowid_ = ?"
        self._database.executemany(statement, zip(blobs, row_ids, strict=True))

    def read_geometries(self, batch: _Batch) -> GeometryBlobs:
        """Find the positions in a batch's geometries, and refuse one that is damaged."""
        describe_feature = partial(self.describe_feature, batch)
        return GeometryBlobs(batch.blobs, self._table.srs_id, describe_feature, partial(self.read_attributes, batch))

    def delete(self, row_ids: list[int]) -> None:
        """Delete features with their metadata, and lower the count that GDAL keeps, since its triggers do not run."""
        database = self._database
        name = self._table.name
        database.executemany(f"DELETE FROM {self._sql_table} WHERE _rowid_ = ?", zip(row_ids))
        if has_column(database, "gpkg_ogr_contents", "feature_count"):
            database.execute(
                "UPDATE gpkg_ogr_contents SET feature_count = feature_count - ? WHERE lower(table_name) = lower(?)",
                (len(row_ids), name),
            )
        if has_column(database, "gpkg_metadata_reference", "row_id_value"):
            database.executemany(
                "DELETE FROM gpkg_metadata_reference WHERE lower(table_name) = lower(?) AND row_id_value = ?",
                [(name, row_id) for row_id in row_ids],
            )

    def describe_feature(self, batch: _Batch, index: int) -> Note:
        """Return the name in messages of one of a batch's features."""
        return Note(
            "layer {table}, feature {number}", code="place", table=self._quoted_name, number=batch.row_ids[index]
        )

    def read_attributes(self, batch: _Batch, index: int) -> dict[str, object]:
        """Return the attributes of one of a batch's features, each cut to 200 characters."""
        row = self._database.execute(self._attribute_query, (batch.row_ids[index],)).fetchone()
        return dict(zip(self._attribute_names, row[1:], strict=True))

    @cached_property
    def _attribute_names(self) -> list[str]:
        """All columns but the primary key and the geometry."""
        return [
            column.name
            for column in list_columns(self._database, self._table.name)
            if not column.is_primary_key and column.name.lower() != self._table.geometry_column.lower()
        ]

    @cached_property
    def _attribute_query(self) -> str:
        # The leading 0 keeps the statement valid for a table without attributes.
        values = ["0", *(f"substr({quote_identifier(name)}, 1, 200)" for name in self._attribute_names)]
        return f"SELECT {', '.join(values)} FROM {self._sql_table} WHERE _rowid_ = ?"

    def refuse_unreached(self, reached_count: int) -> None:
        """Refuse a damaged table in which the walk by row id has missed geometries, which would stay unmoved."""
        query = f"SELECT count(*) FROM {self._sql_table} WHERE typeof({self._sql_column}) != 'null'"
        (stored_count,) = self._database.execute(query).fetchone()
        if stored_count != reached_count:
            raise DataError(
                "the layer {table} is damaged: of its {stored:,} geometries, {count:,} can be reached",
                code="damaged",
                table=self._quoted_name,
                stored=stored_count,
                count=reached_count,
            )


def move_geometries(
    database: sqlite3.Connection, table: FeatureTable, layer: Layer, new_srs_id: int, rtree: RTreeBuilder | None
) -> Floats:
    """Move all geometries of a table, and fill its spatial index anew. Return the new extent."""
    rows = _FeatureRows(database, table)
    extent = NO_BOX
    count = 0
    batches = rows.batches()
    if layer.job.drops_features:
        batches = _without_bad_features(batches, rows, layer)
    for batch in batches:
        with advising_drop():
            blobs = rows.read_geometries(batch)
        new_blobs, boxes = blobs.move(layer, new_srs_id)
        if count == 0:
            sample_size = min(len(batch.row_ids), attributes.SAMPLE_SIZE)
            layer.note_repeated_coordinates(
                [rows.read_attributes(batch, index) for index in range(sample_size)], blobs.old_boxes()
            )
        rows.write_geometries(batch.row_ids, new_blobs)
        extent = union_of_boxes(np.vstack([extent, boxes]))
        if rtree and layer.route:
            rtree.add(np.array(batch.row_ids), boxes)
        count += len(batch.row_ids)
    if rtree:
        rtree.finish()
    rows.refuse_unreached(count)
    return extent


def _without_bad_features(batches: Iterator[_Batch], rows: _FeatureRows, layer: Layer) -> Iterator[_Batch]:
    """Delete the features that cannot be transformed from the table, and yield what is left of each batch."""
    for batch in batches:
        remaining = _delete_bad_features(batch, rows, layer)
        if remaining.row_ids:
            yield remaining


def _delete_bad_features(batch: _Batch, rows: _FeatureRows, layer: Layer) -> _Batch:
    def read(indices: Ints) -> GeometryBlobs:
        return rows.read_geometries(batch.select(indices))

    count = len(batch.row_ids)
    bad = find_unreadable_or_refused(count, read, lambda indices: read(indices).find_bad_features(layer))
    if bad:
        rows.delete([batch.row_ids[index] for index in bad])
        layer.job.drop(bad.values())
    return batch.select(remaining_indices(count, bad))


def update_metadata(database: sqlite3.Connection, table: FeatureTable, srs_id: int, extent: Floats) -> None:
    """Record a layer's new system and extent, and the time of the change.

    An extent of NaN is stored as NULL, which is what a GeoPackage states where it has none.
    """
    database.execute("UPDATE gpkg_geometry_columns SET srs_id = ? WHERE table_name = ?", (srs_id, table.name))
    database.execute(
        "UPDATE gpkg_contents SET srs_id = ?, min_x = ?, min_y = ?, max_x = ?, max_y = ? "
        "WHERE lower(table_name) = lower(?)",
        (srs_id, *extent.tolist(), table.name),
    )
    if has_column(database, "gpkg_contents", "last_change"):
        now = "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')"
        database.execute(
            f"UPDATE gpkg_contents SET last_change = {now} WHERE lower(table_name) = lower(?)", (table.name,)
        )

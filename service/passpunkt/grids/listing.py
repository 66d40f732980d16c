"""List the grids that the register knows, and those that are at hand. This needs no network."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypedDict

from passpunkt.crs.database import query_register
from passpunkt.crs.known_grids import GridFiles, all_known_grids, grid_in_register, grids_in_file
from passpunkt.crs.proj_strings import grid_names_in
from passpunkt.crs.publishers import split_publisher
from passpunkt.grids import heights, shifts


class GridEntry(TypedDict):
    """A grid in the listing, as JSON."""

    name: str
    file: str
    kind: str | None
    """None for a file that the register does not know."""
    publisher: str | None
    area: str
    operations: list[str]
    """The codes of the operations that apply it."""
    present: bool
    path: str | None
    can_be_fetched: bool


class _GridUsage(NamedTuple):
    """An operation that applies a grid."""

    code: str
    area: str
    title: str


def list_grids(words: Sequence[str], files: GridFiles) -> list[GridEntry]:
    """Return the grids that the register knows or that are at hand, as far as they have all these words."""
    uses = _uses_by_file()
    entries = []
    for grid in all_known_grids():
        path = files.find(grid)
        usages = uses[grid.file_name]
        entry = GridEntry(
            name=grid.name,
            file=grid.file_name,
            kind=grid.kind,
            publisher=grid.publisher,
            area=usages[0].area if usages else "",
            operations=[usage.code for usage in usages],
            present=path is not None,
            path=str(path) if path else None,
            can_be_fetched=grid.is_in_collection,
        )
        usage_texts = [text for usage in usages for text in usage]
        if _has_words(words, grid.name, grid.kind, grid.publisher or "", *grid.file_names, *usage_texts):
            entries.append(entry)
    entries += [entry for entry in _unknown_grids(files) if _has_words(words, entry["file"], entry["publisher"] or "")]
    return sorted(entries, key=lambda entry: (not entry["present"], not entry["can_be_fetched"]))


def _has_words(words: Sequence[str], *texts: str) -> bool:
    text = " ".join(texts).casefold()
    return all(word.casefold() in text for word in words)


def _uses_by_file() -> dict[str, list[_GridUsage]]:
    """Return each current operation that applies a grid, by the grid's file."""
    uses = defaultdict(list)
    for grid_name, method, code, area, title in query_register(
        """SELECT t.grid_name, o.method_name, o.auth_name || ':' || o.code, min(e.name), o.name
           FROM coordinate_operation_view o
           LEFT JOIN grid_transformation t ON (t.auth_name, t.code) = (o.auth_name, o.code)
           JOIN usage u
             ON (u.object_table_name, u.object_auth_name, u.object_code) = (o.table_name, o.auth_name, o.code)
           JOIN extent e ON (e.auth_name, e.code) = (u.extent_auth_name, u.extent_code)
           WHERE NOT o.deprecated AND (t.grid_name IS NOT NULL OR o.method_name LIKE '+proj%')
           GROUP BY o.auth_name, o.code"""
    ):
        register_names = [grid_name] if grid_name else grid_names_in(method)
        for name in register_names:
            uses[grid_in_register(name).file_name].append(_GridUsage(code, area, title))
    return uses


def _unknown_grids(files: GridFiles) -> Iterator[GridEntry]:
    for path in files.paths:
        if path.suffix.lower() in (*shifts.SUFFIXES, *heights.SUFFIXES) and not grids_in_file(path.name):
            yield GridEntry(
                name=path.stem,
                file=path.name,
                kind=None,
                publisher=split_publisher(path.name)[0],
                area="",
                operations=[],
                present=True,
                path=str(path),
                can_be_fetched=False,
            )

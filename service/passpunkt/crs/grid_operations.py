"""What the register's operations say of a grid's file: between which systems it leads, and how accurately."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from passpunkt.crs.database import query_register
from passpunkt.crs.known_grids import grid_in_register, grids_in_file
from passpunkt.crs.lookup import find_system
from passpunkt.crs.supplement import GENERIC_SYSTEMS
from passpunkt.crs.system import System


class _GridOperation(NamedTuple):
    """An operation of the register that applies a grid."""

    name: str
    """Its code, such as `EPSG:15948`."""
    is_reversed: bool
    """Whether PROJ's file leads from the operation's target to its source."""
    source: str
    target: str
    accuracy: float | None
    method: str

    @property
    def is_shift(self) -> bool:
        """Whether its grid holds shifts in longitude and latitude."""
        return self.method.startswith(("NTv", "NADCON"))


class GridUse(NamedTuple):
    """From where to where a grid leads, and its accuracy in metres. One grid may serve several pairs of datums."""

    source: System
    target: System
    accuracy: float | None


@cache
def _operations_by_grid() -> dict[str, list[_GridOperation]]:
    """Return the current operations of EPSG, and after them those of PROJ, by their grid's `file_name`."""
    operations = defaultdict(list)
    for register_name, *row in query_register(
        """SELECT t.grid_name, t.auth_name || ':' || t.code, coalesce(a.inverse_direction, 0),
                  t.source_crs_auth_name || ':' || t.source_crs_code,
                  t.target_crs_auth_name || ':' || t.target_crs_code, t.accuracy, t.method_name
           FROM grid_transformation t LEFT JOIN grid_alternatives a ON a.original_grid_name = t.grid_name
           WHERE t.auth_name IN ('EPSG', 'PROJ') AND NOT t.deprecated AND t.method_name NOT LIKE 'Point motion%'
           ORDER BY t.auth_name, t.accuracy, t.code"""
    ):
        operations[grid_in_register(register_name).file_name].append(_GridOperation(*row))
    return dict(operations)


def _to_generic_systems(operations: list[_GridOperation]) -> list[_GridOperation]:
    """Return a copy of each operation that ends on a version of a datum, which ends on the generic system instead."""
    return [
        operation._replace(target=generic.code, accuracy=max(operation.accuracy or 0, generic.accuracy))
        for operation in operations
        for generic in GENERIC_SYSTEMS
        if operation.target in generic.versions
    ]


def generic_uses() -> dict[str, tuple[str, float | None]]:
    """Return the generic system that an operation's grid serves too, with its accuracy, by the operation's code."""
    operations = [
        operation for of_grid in _operations_by_grid().values() for operation in of_grid if operation.is_shift
    ]
    return {operation.name: (operation.target, operation.accuracy) for operation in _to_generic_systems(operations)}


def _operations_of_file(file_name: str) -> list[_GridOperation]:
    """Return the operations that apply a grid, in the order of their accuracies."""
    by_grid = _operations_by_grid()
    return [operation for grid in grids_in_file(file_name) for operation in by_grid.get(grid.file_name, ())]


def registered_uses(file_name: str) -> list[GridUse]:
    """Return the pairs of systems that the register says a grid of shifts in longitude and latitude leads between."""
    uses = []
    operations = [operation for operation in _operations_of_file(file_name) if operation.is_shift]
    for operation in operations + _to_generic_systems(operations):
        source = find_system(operation.source)
        target = find_system(operation.target)
        if operation.is_reversed:
            source, target = target, source
        uses.append(GridUse(source, target, operation.accuracy))
    return uses


def operations_using(file_name: str) -> list[str]:
    """Return the codes, such as `EPSG:15948`, of the operations that apply a grid, in the order of their accuracies."""
    return [operation.name for operation in _operations_of_file(file_name)]

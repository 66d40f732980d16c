"""Systems and tables."""

from flask import Response
from werkzeug.exceptions import NotFound

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import quoted
from passpunkt.crs import register
from passpunkt.crs.datums import same_datum
from passpunkt.crs.search import search
from passpunkt.pipeline.via import catalogue_entry
from passpunkt.routing.ranking import ranked_vias
from passpunkt.web import answers, schemas
from passpunkt.web.openapi import Parameters, Routes, json_answer
from passpunkt.web.state import state

routes = Routes()


@routes.add("GET", "/v1/systems", answers.Systems, schemas.SearchQuery)
def search_systems(parameters: Parameters) -> Response:
    """Search the EPSG systems."""
    given = parameters()
    return json_answer({"systems": search(given["q"], given["limit"], given.get("at"))})


@routes.add("GET", "/v1/systems/<path:code>", answers.System, example="EPSG:31467")
def describe_system(code: str) -> Response:
    """Describe one system.

    The answer has its datum, axes, unit, zone, and the outline of its area in its own coordinates.
    """
    try:
        return json_answer(register.describe(state().catalogue.system(code)))
    except UsageError as error:
        raise NotFound(str(error)) from None


@routes.add("GET", "/v1/vias", answers.Vias, schemas.PairQuery)
def list_vias(parameters: Parameters) -> Response:
    """List the meshes, grids and operations between two systems.

    Given a point, those that cover it and are at hand come first; then the most accurate.
    One whose grid is missing names the file.
    """
    given = parameters()
    source, target = state().catalogue.system(given["source"]), state().catalogue.system(given["target"])
    if ("east" in given) != ("north" in given):
        raise UsageError("give both east and north for each pair, or neither", code="bad-option")
    point = (given["east"], given["north"]) if "east" in given else None
    return json_answer(
        {
            "same_datum": same_datum(source.datum, target.datum),
            "vias": ranked_vias(source, target, state().catalogue, point),
        }
    )


@routes.add("GET", "/v1/tables", answers.Tables)
def list_tables() -> Response:
    """List the catalogue."""
    return json_answer({"tables": [catalogue_entry(table) for table in state().catalogue.tables.values()]})


@routes.add("GET", "/v1/tables/<name>", answers.Table, example="dhdn-gk3-gk4")
def describe_table(name: str) -> Response:
    """Describe one table.

    A series comes with its coefficients; a mesh with its validation, pass points and frames.
    """
    if (table := state().catalogue.get(name)) is None:
        raise NotFound(f"there is no table called {quoted(name)}; /v1/tables lists them")
    return json_answer(table.details())

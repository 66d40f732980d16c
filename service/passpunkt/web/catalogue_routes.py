"""The routes that list and describe systems, vias and tables."""

from flask import Response
from werkzeug.exceptions import NotFound

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import notes_to_dict, quoted
from passpunkt.crs import register
from passpunkt.crs.datums import same_datum
from passpunkt.crs.region import place_of
from passpunkt.crs.search import search
from passpunkt.pipeline.via import catalogue_entry
from passpunkt.routing.offers import RouteQuery, list_offers
from passpunkt.routing.refusals import notes_on_offers
from passpunkt.web import request_schemas, response_schemas
from passpunkt.web.endpoints import Query, Routes, json_response
from passpunkt.web.state import current_state

routes = Routes()


@routes.add("GET", "/v1/systems", response_schemas.Systems, request_schemas.SearchQuery)
def search_systems(query: Query) -> Response:
    """Search the EPSG systems."""
    parameters = query.load()
    return json_response({"systems": search(parameters["q"], parameters["limit"], parameters.get("at"))})


@routes.add("GET", "/v1/systems/<path:code>", response_schemas.System, path_example="EPSG:31467")
def describe_system(code: str) -> Response:
    """Describe one system.

    The answer has its datum, axes, unit, zone, and the outline of its area in its own coordinates.
    """
    try:
        return json_response(register.describe_system(current_state().catalogue.system(code)))
    except UsageError as error:
        raise NotFound(str(error)) from None


@routes.add("GET", "/v1/vias", response_schemas.Vias, request_schemas.ViasQuery)
def list_vias(query: Query) -> Response:
    """List the whole routes between two systems, for positions and heights together.

    They are ranked for the point, if one is given, as the manual describes under "The routes on offer".
    One whose grid is missing names the file. Where there is none, a remark says why.
    """
    parameters = query.load()
    catalogue = current_state().catalogue
    source = catalogue.system(parameters["source"])
    target = catalogue.system(parameters["target"])
    if ("east" in parameters) != ("north" in parameters):
        raise UsageError("give both east and north for each pair, or neither", code="bad-option")
    place = place_of(source, parameters["east"], parameters["north"]) if "east" in parameters else None
    route_query = RouteQuery(source, target, place)
    offers = list_offers(route_query, catalogue)
    return json_response(
        {
            "same_datum": same_datum(source.datum, target.datum),
            "vias": [offer.to_dict() for offer in offers],
            **notes_to_dict(notes_on_offers(offers, route_query, catalogue)),
        }
    )


@routes.add("GET", "/v1/tables", response_schemas.Tables)
def list_tables() -> Response:
    """List the catalogue."""
    tables = current_state().catalogue.tables.values()
    return json_response({"tables": [catalogue_entry(table) for table in tables]})


@routes.add("GET", "/v1/tables/<name>", response_schemas.Table, path_example="dhdn-gk3-gk4")
def describe_table(name: str) -> Response:
    """Describe one table.

    A series comes with its coefficients; a mesh with its validation, pass points and frames.
    """
    table = current_state().catalogue.get(name)
    if table is None:
        raise NotFound(f"there is no table called {quoted(name)}; /v1/tables lists them")
    return json_response(table.details())

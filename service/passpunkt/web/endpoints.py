"""Declare a route once: the same schemas validate its requests here, and describe it in `openapi.py`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import IO, Any

from flask import Flask, Response, request
from marshmallow import Schema
from werkzeug.wsgi import wrap_file

from passpunkt.core.language import LANGUAGE, LANGUAGES
from passpunkt.text.json_text import write_json
from passpunkt.web.request_schemas import NoQuery, load_query

JSON = "application/json"

View = Callable[..., Response]
"""The function of a route."""
Content = dict[str, dict[str, Any]]
"""The `content` of a request or a response in OpenAPI: a schema, and perhaps an example, for each media type."""


def json_response(value: object) -> Response:
    return Response(write_json(value), content_type=JSON)


def stream_file(file: IO[bytes]) -> Iterable[bytes]:
    """Return the body of a response that sends a file from its present position, and closes it afterwards."""
    return wrap_file(request.environ, file, 1 << 18)


@dataclass(frozen=True)
class Query:
    """The query of the present request. A view loads it when it has the fields of a form, which count as well."""

    schema: Schema

    def load(self, form_fields: Iterable[tuple[str, str]] = ()) -> dict[str, Any]:
        """Return the validated parameters of the query and of the form's fields."""
        return load_query(self.schema, [*request.args.items(multi=True), *form_fields])


@dataclass(frozen=True)
class Endpoint:
    """One method at one URL rule, with its view and the schemas of its request and its response."""

    method: str
    rule: str
    view: View
    query: Schema
    body: Content | None
    response: Content
    path_example: str | None
    """An example of the rule's one variable."""


@dataclass
class Routes:
    """The endpoints that one module declares."""

    endpoints: list[Endpoint] = field(default_factory=list)

    def add(
        self,
        method: str,
        rule: str,
        response: type[Schema] | Content,
        query: type[Schema] = NoQuery,
        body: Content | None = None,
        path_example: str | None = None,
    ) -> Callable[[View], View]:
        """Return a decorator that declares a view as an endpoint. A schema for `response` means JSON.

        The view's name and docstring are public: they are the operation's id, summary and description in OpenAPI.
        If the route has a `query`, the view's first argument is a `Query`.
        """

        def register(view: View) -> View:
            content = response if isinstance(response, dict) else {JSON: {"schema": response}}
            self.endpoints.append(Endpoint(method, rule, view, query(), body, content, path_example))
            return view

        return register


def install_endpoints(app: Flask, endpoints: list[Endpoint]) -> None:
    for endpoint in endpoints:
        app.add_url_rule(endpoint.rule, endpoint.view.__name__, _flask_view(endpoint), methods=[endpoint.method])


def _flask_view(endpoint: Endpoint) -> View:
    """Return the function that Flask calls for an endpoint. It sets the language, and hands the view its query."""
    query = Query(endpoint.query)

    def view(**path_variables: str) -> Response:
        language = request.args.get("lang")
        LANGUAGE.set(language if language in LANGUAGES else "en")
        if not isinstance(query.schema, NoQuery):
            return endpoint.view(query, **path_variables)
        if request.query_string:
            # This refuses every parameter but `lang`.
            query.load()
        return endpoint.view(**path_variables)

    return view

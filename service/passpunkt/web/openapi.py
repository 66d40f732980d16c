"""Declare a route once: the same schemas validate its requests and describe it in OpenAPI."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from apispec import APISpec
from apispec.ext.marshmallow import MarshmallowPlugin
from flask import Flask, Response, request
from marshmallow import Schema

from passpunkt import __version__
from passpunkt.core.language import LANGUAGE, LANGUAGES
from passpunkt.text.json_text import write_json
from passpunkt.web import answers, problems
from passpunkt.web.schemas import NoQuery, load_query

JSON = "application/json"
_LANG = {
    "in": "query",
    "name": "lang",
    "schema": {"type": "string", "enum": list(LANGUAGES)},
    "description": "Of notes and refusals.",
}
JOB_HEADERS = {
    "X-Passpunkt-Steps": "The steps that ran, as a JSON list.",
    "X-Passpunkt-Notes": "The notes, as a JSON list of sentences.",
    "X-Passpunkt-Points": "The count of positions.",
    "X-Passpunkt-Refused": "How many of them were flagged.",
    "X-Passpunkt-Remarks": "The notes' codes and options, as a JSON list in their order.",
    "X-Passpunkt-Place": "Where the data landed, as a JSON object or null.",
}
View = Callable[..., Response]
Content = dict[str, dict[str, Any]]


def json_answer(value: object) -> Response:
    return Response(write_json(value), content_type=JSON)


@dataclass(frozen=True)
class Endpoint:
    method: str
    rule: str
    view: View
    query: Schema
    body: Content | None
    answer: Content
    example: str | None
    """For the rule's one variable."""


@dataclass
class Routes:
    """A module's routes."""

    endpoints: list[Endpoint] = field(default_factory=list)

    def add(
        self,
        method: str,
        rule: str,
        answer: type[Schema] | Content,
        query: type[Schema] = NoQuery,
        body: Content | None = None,
        example: str | None = None,
    ) -> Callable[[View], View]:
        """The view's docstring describes the route. If it has a query, the view is given `Parameters`."""

        def register(view: View) -> View:
            content = answer if isinstance(answer, dict) else {JSON: {"schema": answer}}
            self.endpoints.append(Endpoint(method, rule, view, query(), body, content, example))
            return view

        return register


def install(app: Flask, endpoints: list[Endpoint]) -> None:
    for endpoint in endpoints:
        app.add_url_rule(
            endpoint.rule,
            view_func=_with_parameters(endpoint),
            endpoint=endpoint.view.__name__,
            methods=[endpoint.method],
        )


def _with_parameters(endpoint: Endpoint) -> View:
    def view(**variables: str) -> Response:
        LANGUAGE.set(asked if (asked := request.args.get("lang")) in LANGUAGES else "en")

        def parameters(*more: tuple[str, str]) -> dict[str, Any]:
            return load_query(endpoint.query, [*request.args.items(multi=True), *more])

        if isinstance(endpoint.query, NoQuery):
            if request.query_string:
                parameters()
            return endpoint.view(**variables)
        return endpoint.view(parameters, **variables)

    return view


Parameters = Callable[..., dict[str, Any]]
"""Validates and returns the query's parameters, with any more pairs that it is given."""


def note_codes() -> list[str]:
    """Read from the package's source, where each stands beside its sentence, so that the list cannot fall behind."""
    sources = (path.read_text("utf-8") for path in Path(__file__).parents[1].rglob("*.py"))
    found = {code for text in sources for code in re.findall(r'\bcode="([a-z0-9-]+)"', text)}
    return sorted(found | set(map(problems.code_of, (400, 404, 405, 408, 414, 415, 431, 500, 503, 507))))


def specification(endpoints: list[Endpoint]) -> bytes:
    description = "Coordinate transformation for cadastral work. Every error is a problem document (RFC 9457)."
    spec = APISpec("passpunkt", __version__, "3.1.0", [MarshmallowPlugin()], info={"description": description})
    codes = "The codes of remarks and problems. A later release may add to them."
    spec.components.schema("Code", {"type": "string", "enum": note_codes(), "description": codes})
    for endpoint in endpoints:
        summary, _, rest = (endpoint.view.__doc__ or "").partition("\n")
        refusal = {
            "description": "A refusal that names its cause.",
            "content": {problems.MEDIA_TYPE: {"schema": answers.Problem}},
        }
        operation: dict[str, Any] = {
            "operationId": endpoint.view.__name__,
            "summary": summary,
            "description": " ".join(rest.split()),
            "parameters": [
                *(
                    {"in": "path", "name": name, "schema": {"type": "string", "examples": [endpoint.example]}}
                    for name in re.findall(r"(\w+)>", endpoint.rule)
                ),
                {"in": "query", "schema": endpoint.query},
                *([] if "lang" in endpoint.query.fields else [_LANG]),
            ],
            "responses": {"200": {"description": "Success.", "content": endpoint.answer}, "default": refusal},
        }
        own = (
            JOB_HEADERS | {"Content-Disposition": "The result's name."}
            if endpoint.rule.startswith("/v1/transform/")
            else {}
        )
        operation["responses"]["200"]["headers"] = {
            name: {"description": text, "schema": {"type": "string"}}
            for name, text in (own | {"X-Request-ID": "As in the service's log."}).items()
        }
        if endpoint.body:
            operation["requestBody"] = {"required": True, "content": endpoint.body}
        spec.path(re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", endpoint.rule), operations={endpoint.method.lower(): operation})
    return write_json(spec.to_dict())

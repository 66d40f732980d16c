"""Describe the endpoints in an OpenAPI 3.1 document."""

import re
from pathlib import Path

from apispec import APISpec
from apispec.ext.marshmallow import MarshmallowPlugin

from passpunkt import __version__
from passpunkt.core.language import LANGUAGES
from passpunkt.text.json_text import write_json
from passpunkt.web import response_schemas
from passpunkt.web.endpoints import Endpoint
from passpunkt.web.file_jobs import JOB_HEADERS
from passpunkt.web.problems import PROBLEM_MEDIA_TYPE, code_of_status

JsonObject = dict[str, object]

_RULE_VARIABLE = re.compile(r"<(?:\w+:)?(\w+)>")
"""A variable in a URL rule of Flask's, such as `<path:code>`. The group is its name."""
_CODES_OF_PARTS = {"place", "format"}
"""Notes with these codes, such as `line 3`, are only ever parts of other notes."""
_STATUSES_WITHOUT_A_NOTE = (400, 404, 405, 408, 414, 415, 431, 500, 503, 507)
"""A problem with one of these statuses may have no code but the status's name."""
_LANG_PARAMETER: JsonObject = {
    "in": "query",
    "name": "lang",
    "schema": {"type": "string", "enum": list(LANGUAGES)},
    "description": "Of notes and refusals.",
}


def build_openapi_document(endpoints: list[Endpoint]) -> bytes:
    """Return the document as JSON."""
    description = "Coordinate transformation for cadastral work. Every error is a problem document (RFC 9457)."
    spec = APISpec("passpunkt", __version__, "3.1.0", [MarshmallowPlugin()], info={"description": description})
    code_schema = {
        "type": "string",
        "enum": _list_note_codes(),
        "description": "The codes of remarks and problems. A later release may add to them.",
    }
    spec.components.schema("Code", code_schema)
    for endpoint in endpoints:
        path = _RULE_VARIABLE.sub(r"{\1}", endpoint.rule)
        spec.path(path, operations={endpoint.method.lower(): _describe_operation(endpoint)})
    return write_json(spec.to_dict())


def _list_note_codes() -> list[str]:
    """Return every code that a remark or a problem can have.

    They are read from the package's source, where each stands beside its sentence, so that the list cannot fall behind.
    """
    codes = {code_of_status(status) for status in _STATUSES_WITHOUT_A_NOTE}
    for path in Path(__file__).parents[1].rglob("*.py"):
        codes.update(re.findall(r'\bcode="([a-z0-9-]+)"', path.read_text("utf-8")))
    return sorted(codes - _CODES_OF_PARTS)


def _describe_operation(endpoint: Endpoint) -> JsonObject:
    """Return an endpoint as an operation. The first line of its view's docstring is the summary."""
    summary, _, description = (endpoint.view.__doc__ or "").partition("\n")
    success = {"description": "Success.", "content": endpoint.response, "headers": _describe_headers(endpoint)}
    refusal = {
        "description": "A refusal that names its cause.",
        "content": {PROBLEM_MEDIA_TYPE: {"schema": response_schemas.Problem}},
    }
    operation: JsonObject = {
        "operationId": endpoint.view.__name__,
        "summary": summary,
        "description": " ".join(description.split()),
        "parameters": _describe_parameters(endpoint),
        "responses": {"200": success, "default": refusal},
    }
    if endpoint.body:
        operation["requestBody"] = {"required": True, "content": endpoint.body}
    return operation


def _describe_parameters(endpoint: Endpoint) -> list[JsonObject]:
    """Return the parameters in an endpoint's path and query. Every endpoint takes `lang`."""
    parameters: list[JsonObject] = [
        {"in": "path", "name": name, "schema": {"type": "string", "examples": [endpoint.path_example]}}
        for name in _RULE_VARIABLE.findall(endpoint.rule)
    ]
    # apispec makes a parameter of each of the schema's fields.
    parameters.append({"in": "query", "schema": endpoint.query})
    if "lang" not in endpoint.query.fields:
        parameters.append(_LANG_PARAMETER)
    return parameters


def _describe_headers(endpoint: Endpoint) -> JsonObject:
    """Return the headers of an endpoint's successful response."""
    descriptions = {}
    transforms_files = endpoint.rule.startswith("/v1/transform/")
    if transforms_files:
        descriptions = JOB_HEADERS | {"Content-Disposition": "The result's name."}
    descriptions["X-Request-ID"] = "As in the service's log."
    return {name: {"description": text, "schema": {"type": "string"}} for name, text in descriptions.items()}

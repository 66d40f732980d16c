"""Put the application together."""

from collections.abc import Callable, Iterable
from typing import Any
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask, Response
from werkzeug.wsgi import ClosingIterator

from passpunkt.core.language import LANGUAGE, gettext_catalogue
from passpunkt.web import catalogue_routes, file_routes, fit_routes, point_routes, service_routes, survey_routes
from passpunkt.web.endpoints import JSON, install_endpoints, json_response
from passpunkt.web.file_jobs import JOB_HEADERS
from passpunkt.web.observability import begin_request, end_request
from passpunkt.web.openapi import build_openapi_document
from passpunkt.web.problems import problem_response
from passpunkt.web.request_body import unread_body
from passpunkt.web.settings import Settings
from passpunkt.web.state import EXTENSION_NAME, ServiceState, state_of

Headers = list[tuple[str, str]]

_ROUTE_MODULES = (point_routes, file_routes, fit_routes, catalogue_routes, survey_routes, service_routes)
"""In the order of the OpenAPI document."""
_CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class _Application(Flask):
    """Flask, with what no route should have to think of: common headers, the log, metrics, and bodies left unread."""

    def wsgi_app(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        """Handle one request. A plain GET of one point takes a short cut past Flask's dispatch."""
        state = state_of(self)
        record = begin_request(environ.get("HTTP_X_REQUEST_ID", ""))
        LANGUAGE.set("en")
        method = environ["REQUEST_METHOD"]
        is_single_point = method == "GET" and environ.get("PATH_INFO") == point_routes.PATH

        def start_and_log(status: str, headers: Headers, *exc_info: Any) -> Callable[[bytes], object]:
            headers += [("X-Request-ID", record.id), ("X-Content-Type-Options", "nosniff")]
            if state.settings.cors_origins:
                headers += _cors_headers(state.settings.cors_origins, environ.get("HTTP_ORIGIN"))
            rule = point_routes.PATH if is_single_point else _matched_rule(environ)
            end_request(record, rule, method, int(status[:3]))
            return start_response(status, headers, *exc_info)

        quick_json = None
        if is_single_point:
            quick_json = point_routes.transform_point_quickly(state, environ.get("QUERY_STRING", ""))
        response: Iterable[bytes]
        if quick_json:
            start_and_log("200 OK", [("Content-Type", JSON), ("Content-Length", str(len(quick_json)))])
            response = [quick_json]
        else:
            response = super().wsgi_app(environ, start_and_log)

        body = unread_body(environ, state.settings.max_csv_bytes)
        return ClosingIterator(response, body.discard_rest) if body else response


def _matched_rule(environ: WSGIEnvironment) -> str:
    """Return the URL rule that a request has matched, such as `/v1/tables/<name>`, or `other`."""
    rule = getattr(environ.get("werkzeug.request"), "url_rule", None)
    return rule.rule if rule else "other"


def _cors_headers(cors_origins: str, request_origin: str | None) -> Headers:
    """Return the headers that let a page from another origin read the response, if the settings allow that origin."""
    allowed_origins = [origin.strip() for origin in cors_origins.split(",")]
    origin = "*" if "*" in allowed_origins else request_origin
    if origin not in allowed_origins:
        return [("Vary", "Origin")]
    return [
        ("Vary", "Origin"),
        ("Access-Control-Allow-Origin", str(origin)),
        ("Access-Control-Allow-Methods", "GET, POST"),
        ("Access-Control-Allow-Headers", "Content-Type, X-Request-ID"),
        ("Access-Control-Expose-Headers", ", ".join([*JOB_HEADERS, "X-Request-ID", "Content-Disposition"])),
    ]


def build_app(settings: Settings) -> Flask:
    """Return the application. Every table is loaded and verified now, so a damaged one stops start-up."""
    app = _Application("passpunkt.web")
    app.extensions[EXTENSION_NAME] = ServiceState(settings)
    app.url_map.merge_slashes = False
    app.register_error_handler(Exception, problem_response)

    endpoints = [endpoint for module in _ROUTE_MODULES for endpoint in module.routes.endpoints]
    install_endpoints(app, endpoints)
    _install_pages(app, build_openapi_document(endpoints))
    return app


def _install_pages(app: Flask, openapi_document: bytes) -> None:
    """Add what the API's document does not list: the two pages, their German, and that document itself."""

    def send_page(file_name: str) -> Response:
        response = app.send_static_file(file_name)
        response.headers["Content-Security-Policy"] = _CONTENT_SECURITY_POLICY
        return response

    def send_german() -> Response:
        # gettext has no public way to list a catalogue's sentences.
        return json_response(vars(gettext_catalogue("de"))["_catalog"])

    app.add_url_rule("/", "page", lambda: send_page("index.html"))
    app.add_url_rule("/docs", "docs", lambda: send_page("docs.html"))
    app.add_url_rule("/words/de.json", "words", send_german)
    app.add_url_rule("/openapi.json", "openapi", lambda: Response(openapi_document, content_type=JSON))

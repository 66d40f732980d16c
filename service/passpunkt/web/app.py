"""Put the application together."""

from collections.abc import Iterable
from typing import Any

from flask import Flask, Response
from werkzeug.wsgi import ClosingIterator

from passpunkt.core.language import LANGUAGE, catalogue
from passpunkt.text.json_text import write_json
from passpunkt.web import catalogue_routes, file_routes, fit_routes, point_routes, service_routes, survey_routes
from passpunkt.web.bodies import unread_body
from passpunkt.web.observability import begin_visit, end_visit
from passpunkt.web.openapi import JSON, install, specification
from passpunkt.web.problems import answer_error
from passpunkt.web.settings import Settings
from passpunkt.web.state import State

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class _Service(Flask):
    """Adds to every answer what no route should have to think of."""

    settings: Settings

    def wsgi_app(self, environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        visit = begin_visit(environ.get("HTTP_X_REQUEST_ID", ""))
        LANGUAGE.set("en")

        single = (environ["REQUEST_METHOD"], environ.get("PATH_INFO")) == ("GET", point_routes.PATH)

        def respond(status: str, headers: list[tuple[str, str]], *failure: Any) -> Any:
            headers += [("X-Request-ID", visit.id), ("X-Content-Type-Options", "nosniff"), *self._cors(environ)]
            rule = getattr(environ.get("werkzeug.request"), "url_rule", None)
            route = point_routes.PATH if single else rule.rule if rule else "other"
            end_visit(visit, route, environ["REQUEST_METHOD"], int(status[:3]))
            return start_response(status, headers, *failure)

        answer: Iterable[bytes]
        if single and (
            data := point_routes.quick_answer(self.extensions["passpunkt"], environ.get("QUERY_STRING", ""))
        ):
            respond("200 OK", [("Content-Type", JSON), ("Content-Length", str(len(data)))])
            answer = [data]
        else:
            answer = super().wsgi_app(environ, respond)
        body = unread_body(environ, self.settings.max_csv_bytes)
        return ClosingIterator(answer, body.linger) if body else answer

    def _cors(self, environ: dict[str, Any]) -> list[tuple[str, str]]:
        if not self.settings.cors_origins:
            return []
        allowed = [origin.strip() for origin in self.settings.cors_origins.split(",")]
        origin = "*" if "*" in allowed else environ.get("HTTP_ORIGIN")
        if origin not in allowed:
            return [("Vary", "Origin")]
        return [
            ("Vary", "Origin"),
            ("Access-Control-Allow-Origin", str(origin)),
            ("Access-Control-Allow-Methods", "GET, POST"),
            ("Access-Control-Allow-Headers", "Content-Type, X-Request-ID"),
            ("Access-Control-Expose-Headers", ", ".join([*file_routes.HEADERS, "X-Request-ID", "Content-Disposition"])),
        ]


def build_app(settings: Settings) -> Flask:
    """Loads and verifies every table, so a damaged one stops start-up."""
    app = _Service("passpunkt.web")
    app.settings = settings
    app.extensions["passpunkt"] = State(settings)
    app.url_map.merge_slashes = False
    app.register_error_handler(Exception, answer_error)
    endpoints = [
        one
        for module in (point_routes, file_routes, fit_routes, catalogue_routes, survey_routes, service_routes)
        for one in module.routes.endpoints
    ]
    install(app, endpoints)
    spec = specification(endpoints)

    def page(name: str) -> Response:
        answer = app.send_static_file(name)
        answer.headers["Content-Security-Policy"] = _POLICY
        return answer

    app.add_url_rule("/", "page", lambda: page("index.html"))
    app.add_url_rule("/docs", "docs", lambda: page("docs.html"))
    app.add_url_rule(
        "/words/de.json", "words", lambda: Response(write_json(vars(catalogue("de"))["_catalog"]), content_type=JSON)
    )
    app.add_url_rule("/openapi.json", "openapi", lambda: Response(spec, content_type=JSON))
    return app

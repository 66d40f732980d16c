"""The routes for those who run the service: probes and metrics."""

from flask import Response

from passpunkt import kernels
from passpunkt.web import response_schemas
from passpunkt.web.endpoints import Routes, json_response
from passpunkt.web.observability import render_metrics
from passpunkt.web.scratch import scratch_failure
from passpunkt.web.state import current_state

routes = Routes()


@routes.add("GET", "/healthz", response_schemas.Probe)
def health() -> Response:
    """Say that the process answers."""
    return json_response({"status": "ok"})


@routes.add("GET", "/readyz", response_schemas.Probe)
def readiness() -> Response:
    """Say that the tables are loaded, and that temporary files can be written.

    Replicas with the same digest hold the same tables.
    """
    failure = scratch_failure()
    if failure:
        raise failure
    state = current_state()
    return json_response(
        {"status": "ready", "digest": state.digest, "tables": len(state.catalogue.tables), "kernels": kernels.STATE}
    )


@routes.add("GET", "/metrics", {"text/plain": {"schema": {"type": "string"}}})
def metrics() -> Response:
    """Give Prometheus the counts of all workers."""
    return Response(render_metrics(), content_type="text/plain; version=0.0.4; charset=utf-8")

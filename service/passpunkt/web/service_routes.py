"""Probes and metrics."""

from flask import Response

from passpunkt import kernels
from passpunkt.web import answers
from passpunkt.web.observability import metrics_text
from passpunkt.web.openapi import Routes, json_answer
from passpunkt.web.scratch import scratch_failure
from passpunkt.web.state import state

routes = Routes()


@routes.add("GET", "/healthz", answers.Probe)
def health() -> Response:
    """Say that the process answers."""
    return json_answer({"status": "ok"})


@routes.add("GET", "/readyz", answers.Probe)
def readiness() -> Response:
    """Say that the tables are loaded, and that temporary files can be written.

    Replicas with the same digest hold the same tables.
    """
    if failure := scratch_failure():
        raise failure
    return json_answer(
        {"status": "ready", "digest": state().digest, "tables": len(state().catalogue.tables), "kernels": kernels.STATE}
    )


@routes.add("GET", "/metrics", {"text/plain": {"schema": {"type": "string"}}})
def metrics() -> Response:
    """Give Prometheus the counts of all workers."""
    return Response(metrics_text(), content_type="text/plain; version=0.0.4; charset=utf-8")

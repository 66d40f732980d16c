"""A job's last stage: what is asked of every result, whatever its format."""

from passpunkt import kernels
from passpunkt.core.files import refuse_false_name
from passpunkt.core.notes import Note, counted
from passpunkt.job import Job

_LARGE = 20_000
"""Positions from which interpreted kernels are worth a note."""


def check(job: Job, marks_points: bool) -> None:
    """`marks_points` says whether the format can show which positions were extrapolated."""
    outcome = job.outcome
    refuse_false_name(job.sink.name, outcome.suffix, job.source.name)
    outcome.steps = outcome.steps or [step for route in outcome.routes for step in route.steps]
    job.note(*outcome.leftovers.verdict(outcome.extent))
    if outcome.audit and outcome.audit.untested:
        job.note(
            Note(
                "the check of validity was left out for {polygons}, whose sides would make it cost too much",
                code="check-left-out",
                polygons=counted(outcome.audit.untested, "polygon"),
            )
        )
    outcome.count_like_notes()
    if job.options.near:
        job.note(*outcome.extent.check_near(job.options.near))
    outcome.place = outcome.extent.place()
    if outcome.extrapolated and not marks_points:
        job.note(
            Note(
                "{positions} extrapolated; the format cannot mark which",
                code="extrapolated",
                positions=counted(outcome.extrapolated, "position"),
            )
        )
    if not kernels.COMPILED and outcome.points > _LARGE:
        job.note(
            Note(
                "the kernels run interpreted, and so slowly; install passpunkt again where there is a C compiler",
                code="slow-kernels",
            )
        )

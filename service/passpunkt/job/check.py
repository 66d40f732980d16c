"""A job's last stage: the checks that every result must pass, whatever its format."""

from passpunkt import kernels
from passpunkt.core.files import refuse_misleading_extension
from passpunkt.core.notes import Note, WarningNote, counted
from passpunkt.job import Job

_LARGE_JOB = 20_000
"""Positions from which the slowness of interpreted kernels is worth a note. Our own choice."""


def check_result(job: Job, marks_points: bool) -> None:
    """Check a job whose format has written its result, and complete the outcome.

    `marks_points` says whether the format can show which positions were extrapolated.
    """
    outcome = job.outcome
    refuse_misleading_extension(job.sink.name, outcome.suffix, job.source.name)
    if not outcome.step_records:
        # No point has run, so the outcome names the steps that were planned.
        outcome.step_records = [step for route in outcome.routes for step in route.step_records]
    job.note(*outcome.extent.strays.finish(job.options))
    job.note(*outcome.leftovers.finish(outcome.extent))
    _note_untested_polygons(job)
    outcome.summarise_similar_notes()
    if job.options.near:
        job.note(*outcome.extent.check_near(job.options.near))
    outcome.place = outcome.extent.find_place()
    if not marks_points:
        _note_unmarked_extrapolation(job)
    _note_slow_kernels(job)


def _note_untested_polygons(job: Job) -> None:
    audit = job.outcome.audit
    if audit and audit.untested_count:
        job.note(
            Note(
                "the check of validity was left out for {polygons}, whose sides would make it cost too much",
                code="check-left-out",
                polygons=counted(audit.untested_count, "polygon"),
            )
        )


def _note_unmarked_extrapolation(job: Job) -> None:
    if job.outcome.extrapolated:
        job.note(
            WarningNote(
                "{positions} extrapolated; the format cannot mark which",
                code="extrapolated",
                positions=counted(job.outcome.extrapolated, "position"),
            )
        )


def _note_slow_kernels(job: Job) -> None:
    if not kernels.COMPILED and job.outcome.points > _LARGE_JOB:
        job.note(
            Note(
                "the kernels run interpreted, and so slowly; install passpunkt again where there is a C compiler",
                code="slow-kernels",
            )
        )

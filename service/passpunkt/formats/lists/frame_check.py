"""Weigh the reference frames that a list names against the source. No area tells two frames apart."""

from collections.abc import Sequence

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, WarningNote, advice
from passpunkt.crs import System, find_system
from passpunkt.crs.datums import WGS84_DATUM, datum_code, same_datum
from passpunkt.crs.frame_names import Frame
from passpunkt.formats.lists.hints import Decision, Hint, weigh_untestable
from passpunkt.routing.route import Route
from passpunkt.text.titles import Subject, systems_in


def check_frames(hints: Sequence[Hint], route: Route) -> list[Note]:
    """Refuse a list whose hints name other frames than the source's, and none of them that one; or return a warning.

    Where the route stays on one datum, the numbers come out the same in any frame, and only their name is in doubt.
    """
    source = route.source
    if source is None:
        return []
    named = [(hint, frame) for hint in hints for frame in hint.frames if frame.datum != WGS84_DATUM]
    if any(frame.may_be_that_of(source) for _, frame in named):
        return []
    others = [(hint, frame) for hint, frame in named if not _is_tested_by_area(frame, source)]
    if not others:
        return []
    hint, frame = others[0]
    stays_on_datum = route.target is not None and same_datum(source.datum, route.target.datum)
    if weigh_untestable(Subject.UNKNOWN if stays_on_datum else hint.subject) == Decision.REFUSE:
        raise DataError(
            "{origin} names {frame}, but the source is {source} ({name}). If the list is right, give {advice}; if it "
            "is not, {other_advice}",
            code="other-system-declared",
            origin=hint.origin,
            frame=frame.name,
            source=source,
            name=source.crs.name,
            advice=advice("source", frame.code_like(source) or "SYS"),
            other_advice=advice("override_source"),
        )
    warning = WarningNote(
        "{origin} names {frame}, but the source is {source} ({name}); the results stay in the frame that the points "
        "were in",
        code="system-overruled",
        origin=hint.origin,
        frame=frame.name,
        source=source,
        name=source.crs.name,
    )
    return [warning]


def _is_tested_by_area(frame: Frame, source: System) -> bool:
    """Return whether `system_hints.py` has weighed this datum already. It cannot for a geocentric source."""
    if source.is_geocentric:
        return False
    return any(datum_code(find_system(code).datum) == frame.datum for code in systems_in(frame.name).datums)

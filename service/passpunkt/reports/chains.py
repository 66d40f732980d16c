"""The report on a planned chain."""

import math
from functools import partial
from typing import TYPE_CHECKING, Literal

from passpunkt.core.notes import render_text, translate
from passpunkt.reports import drawing
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, Table
from passpunkt.survey.records import ChainPrediction, MeetingErrors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ErrorName = Literal["across", "along", "direction", "scale"]


def chain_report(results: ChainPrediction) -> Report:
    """Return the report with the errors at one position, their profile, and those where chains meet."""
    sections = [_errors_section(results)]
    if "meeting" in results:
        sections.append(_meeting_section(results["meeting"]))
    return Report("Errors along a chain", sections)


def _errors_section(results: ChainPrediction) -> Section:
    introduction = render_text(
        "Standard errors at {at:,.0f} m along the chain ({case}, scale ratio {scale_ratio:g}):",
        at=results["at"],
        case=results["case"],
        scale_ratio=results["scale_ratio"],
    )
    rows = [
        ["Across", f"{results['across']:.4g} m"],
        ["Along", f"{results['along']:.4g} m"],
        *_direction_and_scale_rows(results["direction"], results["scale"]),
    ]
    picture = Picture("Standard errors along the chain.", partial(_draw_profile, results), (8, 5.5))
    return Section(
        "Errors",
        [introduction, Table(["", ""], rows, name_columns=2, translated_columns=(0, 1)), picture],
        is_in_terminal=True,
    )


def _meeting_section(meeting: MeetingErrors) -> Section:
    rows = [
        _coordinate_row("north", meeting["north"], meeting["rigorous"]["north"]),
        _coordinate_row("east", meeting["east"], meeting["rigorous"]["east"]),
        *_direction_and_scale_rows(meeting["direction"], meeting["scale"]),
    ]
    table = Table(["", ""], rows, name_columns=2, translated_columns=(0, 1))
    return Section("Chains that meet", ["Where the chains meet:", table], is_in_terminal=True)


def _coordinate_row(axis: str, error: float, rigorous_error: float) -> list[str]:
    errors = render_text(
        "{meeting:.4g} m ({rigorous:.4g} m with whole ellipses)", meeting=error, rigorous=rigorous_error
    )
    return [axis.title(), errors]


def _direction_and_scale_rows(direction: float, scale: float) -> list[list[str]]:
    arc_seconds = math.degrees(direction) * 3600
    return [
        ["Direction", render_text("{direction:.3g} rad ({degrees:.1f}″)", direction=direction, degrees=arc_seconds)],
        ["Scale", f"{scale:.3g} ({scale * 1e6:.1f} ppm)"],
    ]


def _draw_profile(results: ChainPrediction, canvas: "Figure") -> None:
    """Draw the errors of position along the chain, and below them those of direction and scale."""
    upper, lower = canvas.subplots(2, sharex=True)
    _draw_panel(upper, results, ("across", "along"), factor=1, unit=render_text("position (m)"))
    _draw_panel(lower, results, ("direction", "scale"), factor=1e6, unit=render_text("µrad, ppm"))
    lower.set(xlabel=render_text("along the chain (km)"))


def _draw_panel(
    axes: "Axes", results: ChainPrediction, names: tuple[_ErrorName, _ErrorName], factor: float, unit: str
) -> None:
    """Draw two errors against the distance from the start, each with a dot at the position that is reported."""
    kilometres = [errors["at"] / 1000 for errors in results["profile"]]
    for name, colour in zip(names, (drawing.BLUE, drawing.RED), strict=True):
        values = [errors[name] * factor for errors in results["profile"]]
        axes.plot(kilometres, values, color=colour, label=translate(name))
        axes.plot(results["at"] / 1000, results[name] * factor, "o", color=colour)
    axes.set(ylabel=unit)
    axes.set_ylim(bottom=0)
    axes.grid(color=drawing.FAINT, linewidth=0.4)
    axes.legend()

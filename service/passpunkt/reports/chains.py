"""The report on a planned chain."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, cast

from passpunkt.core.notes import translate, words
from passpunkt.reports import drawing
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, Table
from passpunkt.survey.records import Chain, Figures


def _turn_and_scale(errors: Mapping[str, Any]) -> list[list[str]]:
    return [
        [
            "Direction",
            words(
                "{direction:.3g} rad ({degrees:.1f}″)",
                direction=errors["direction"],
                degrees=math.degrees(errors["direction"]) * 3600,
            ),
        ],
        ["Scale", f"{errors['scale']:.3g} ({errors['scale'] * 1e6:.1f} ppm)"],
    ]


def chain_report(results: Chain) -> Report:
    lead = words(
        "Standard errors at {at:,.0f} m along the chain ({case}, scale ratio {scale_ratio:g}):",
        at=results["at"],
        case=results["case"],
        scale_ratio=results["scale_ratio"],
    )
    rows = [["Across", f"{results['across']:.4g} m"], ["Along", f"{results['along']:.4g} m"], *_turn_and_scale(results)]
    picture = Picture("Standard errors along the chain.", partial(_profile, results), (8, 5.5))
    sections = [Section("Errors", [lead, Table(["", ""], rows, names=2, translated=(0, 1)), picture], brief=True)]
    if meeting := results.get("meeting"):
        rows = [
            [
                axis.title(),
                words(
                    "{meeting:.4g} m ({rigorous:.4g} m with whole ellipses)",
                    meeting=meeting[axis],
                    rigorous=meeting["rigorous"][axis],
                ),
            ]
            for axis in ("north", "east")
        ]
        sections.append(
            Section(
                "Chains that meet",
                [
                    "Where the chains meet:",
                    Table(["", ""], rows + _turn_and_scale(meeting), names=2, translated=(0, 1)),
                ],
                brief=True,
            )
        )
    return Report("Errors along a chain", sections)


def _profile(results: Chain, canvas: Any) -> None:
    positions = [one["at"] / 1000 for one in results["profile"]]
    panels = ((("across", "along"), 1, "position (m)"), (("direction", "scale"), 1e6, "µrad, ppm"))
    for axes, (names, factor, unit) in zip(canvas.subplots(2, sharex=True), panels, strict=True):
        for name, colour in zip(names, (drawing.BLUE, drawing.RED), strict=True):
            axes.plot(
                positions, [one[name] * factor for one in results["profile"]], color=colour, label=translate(name)
            )
            axes.plot(results["at"] / 1000, cast(Figures, results)[name] * factor, "o", color=colour)
        axes.set(ylabel=translate(unit))
        axes.set_ylim(bottom=0)
        axes.grid(color=drawing.FAINT, linewidth=0.4)
        axes.legend()
    axes.set(xlabel=words("along the chain (km)"))

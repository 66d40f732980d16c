"""The report on an adjusted network."""

from functools import partial
from typing import Any

import numpy as np

from passpunkt.errors import counted, quoted
from passpunkt.reports import drawing
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, Table, figure
from passpunkt.survey.network.results import Results

_FIGURES_SHOWN = 12


def _named(observation: Results) -> list[str]:
    to = f"{observation['back']} - {observation['to']}" if "back" in observation else observation["to"]
    return [observation["kind"], observation["from"], to]


def _small(observation: Results, value: float | None, signed: bool = False) -> str:
    angular = observation["kind"] in ("direction", "angle", "azimuth")
    return figure(value, 2, signed=signed) + "″" if angular else figure(value, 1, 1000, signed) + " mm"


def _summary(results: Results) -> Table:
    test, blunder = results["global_test"], results["likeliest_blunder"]
    new = sum(not point["fixed"] for point in results["points"])
    rows = [
        [
            "Network",
            f"{counted(new, 'new point')}, {len(results['points']) - new} fixed, "
            f"{counted(len(results['observations']), 'observation')}",
        ],
        [
            "Redundancy",
            f"{results['redundancy']:,}"
            + (f" (free, datum defect {results['datum_defect']})" if results["datum_defect"] else ""),
        ],
    ]
    if test:
        verdict = "passed" if test["passed"] else "failed"
        rows.append(
            [
                "Sigma ratio",
                f"{results['sigma_ratio']:.3f}; global test {verdict} ({test['lower']:.2f} to "
                f"{test['upper']:.2f} at {test['confidence']:.0%})",
            ]
        )
    if blunder:
        kind, start, end = _named(blunder)
        verdict = (
            f"off by about {_small(blunder, blunder['size'], True)}" if blunder["significant"] else "not significant"
        )
        rows.append(
            [
                "Likeliest blunder",
                f"{kind} from {quoted(start)} to {quoted(end)}: {blunder['a_priori']:.1f} sigma, {verdict}",
            ]
        )
    rows += [
        [f"Distance {one['from']} - {one['to']}", f"{one['distance']:.4f} m ± {one['sigma'] * 1000:.1f} mm"]
        for one in results["distances"]
    ]
    return Table(["", ""], rows, names=2)


def stations_section(stations: list[Results], brief: bool = False) -> Section:
    def sexagesimal(degrees: float) -> str:
        minutes, thousandths = divmod(round(degrees * 3_600_000) % 1_296_000_000, 60_000)
        return f"{minutes // 60}°{minutes % 60:02}′{thousandths / 1000:06.3f}″"

    overview = [
        [one["station"], one["kind"], str(one["redundancy"]), figure(one["sigma_ratio"], 3)] for one in stations
    ]
    directions = [
        [
            one["station"],
            sight["to"],
            sexagesimal(sight["direction"]),
            figure(sight["direction"], 5, 10 / 9),
            figure(sight["sigma"], 2) + "″",
        ]
        for one in stations
        for sight in one["directions"]
    ]
    tables = [
        Table(["station", "readings", "redundancy", "sigma ratio"], overview, 2),
        Table(["station", "to", "direction", "gon", "σ a priori"], directions, 2),
    ]
    return Section("Station adjustments", tables if stations else ["No station has surplus readings."], brief)


def network_report(name: str, results: Results) -> Report:
    errors_are = results["errors_are"] if results["redundancy"] else "a priori"
    errors = {
        point["id"]: point | point["ellipse"] | ({} if results["redundancy"] else point["a_priori"])
        for point in results["points"]
    }
    points = [
        [name, "fixed" if one["fixed"] else "new", figure(one["east"], 4), figure(one["north"], 4)]
        + (
            [""] * 5
            if one["fixed"]
            else [figure(one[key], 1, 1000) for key in ("sigma_east", "sigma_north", "major", "minor")]
            + [figure(one["bearing"], 1)]
        )
        for name, one in errors.items()
    ]
    residuals = [
        [
            *_named(one),
            _small(one, one["residual"], True),
            _small(one, one["sigma"]),
            figure(one["redundancy"], 2),
            figure(one["standardised"], 2, signed=True),
        ]
        for one in results["observations"]
    ]
    counts = results["conditions"]
    triangles = [
        [
            " - ".join(one["points"]),
            *(figure(one[key], 2, signed=key != "excess") for key in ("excess", "before", "after")),
        ]
        for one in results["triangles"]
    ]
    sides = [
        [
            one["pole"],
            " - ".join(one["ring"]),
            figure(one["before"], 2, signed=True),
            figure(one["after"], 2, signed=True),
        ]
        for one in results["side_equations"]
    ]
    figures = sorted(
        results["error_figures"],
        key=lambda one: (one["stands_out"] is None, -max(ray["offset"] ** 2 * ray["weight"] for ray in one["rays"])),
    )
    balances = [
        [
            one["id"],
            one["stands_out"] or "",
            str(len(one["rays"])),
            *(figure(one["balance"][axis], 1, 1000, True) for axis in ("east", "north")),
        ]
        for one in figures
    ]
    shown = figures[:_FIGURES_SHOWN]
    caption = (
        "The rays round each adjusted point (+), in mm, the most strained points first. Dot: the balance point. "
        "Thick: reciprocal sights. Red: a ray that stands out."
    )
    return Report(
        f"Adjustment of {name}",
        [
            Section("Summary", [_summary(results)], brief=True),
            Section(
                "Network",
                [
                    *filter(None, [results["description"]]),
                    *(f"Note: {one}." for one in results["warnings"]),
                    Picture(
                        f"Standard error ellipses, {errors_are}. Triangles: fixed points.",
                        partial(_network, results, errors),
                    ),
                ],
            ),
            Section(
                "Points",
                [
                    f"Errors are {errors_are}, in mm.",
                    Table(
                        ["id", "role", "east", "north", "σ east", "σ north", "major", "minor", "bearing (°)"], points, 2
                    ),
                ],
            ),
            Section(
                "Residuals",
                [
                    "Adjusted minus observed.",
                    Table(["kind", "from", "to", "residual", "σ a priori", "redundancy", "standardised"], residuals, 3),
                ],
            ),
            Section(
                "Conditions and triangle misclosures",
                [
                    f"As a free triangulation, with {counts['points']} points, "
                    f"{counts['lines']} lines ({counts['one_way_lines']} seen from one end) and "
                    f"{counts['directions']} directions: {counts['side_conditions']} side and "
                    f"{counts['triangle_conditions']} triangle conditions, "
                    f"{counts['conditions']} in all, and {counts['station_conditions']} within stations.",
                    Table(["triangle", "excess (″)", "before (″)", "after (″)"], triangles),
                ],
            ),
            Section("Side misclosures", [Table(["pole", "ring", "before (ppm)", "after (ppm)"], sides, 2)]),
            stations_section(results["stations"]),
            Section(
                "Error figures",
                [
                    *(
                        [Picture(caption, partial(_error_figures, shown), (9, 3 * -(-len(shown) // 3)))]
                        if shown
                        else []
                    ),
                    Table(
                        ["point", "ray that stands out", "rays", "balance east (mm)", "balance north (mm)"], balances, 2
                    ),
                ],
            ),
        ],
    )


def _network(results: Results, errors: dict[str, Results], canvas: Any) -> None:
    axes, z = drawing.map_axes(canvas.subplots()), drawing.positions(errors.values())
    place = {name: number for number, name in enumerate(errors)}
    sights = {
        (place[one["from"]], place[one[end]]) for one in results["observations"] for end in ("to", "back") if end in one
    }
    start, end = z[np.array(sorted(sights))].T
    drawing.lines(axes, start, end, color=drawing.FAINT, linewidth=0.6)
    fixed, major, minor, bearing = (
        np.array([one[key] for one in errors.values()]) for key in ("fixed", "major", "minor", "bearing")
    )
    size = 7 if len(z) < 200 else 2
    axes.plot(z[fixed].imag, z[fixed].real, "^", color=drawing.INK, markersize=size)
    axes.plot(z[~fixed].imag, z[~fixed].real, ".", color=drawing.BLUE, markersize=size * 0.7)
    drawing.label(axes, z, list(errors))
    room = float(np.abs(z - z.mean()).max()) / min(4 + np.sqrt(len(z)) * 1.5, 60)
    if major.max() > 1e-7 and room:
        times = drawing.round_number(room / major.max())
        turn = np.linspace(0, 2 * np.pi, 33)[:, None]
        rings = (z + times * np.exp(1j * np.radians(bearing)) * (major * np.cos(turn) + 1j * minor * np.sin(turn)))[
            :, ~fixed
        ]
        drawing.lines(
            axes, rings[:-1].ravel(), rings[1:].ravel(), color=drawing.RED, linewidth=0.9 if len(z) < 200 else 0.4
        )
        axes.set_title(f"ellipses enlarged {times:,g} times; the largest semi-axis is {major.max() * 1000:.1f} mm")


def _error_figures(figures: list[Results], canvas: Any) -> None:
    for number, one in enumerate(figures, 1):
        axes = canvas.add_subplot(-(-len(figures) // 3), 3, number)
        reach = 1000 * max(2.2 * max(abs(ray["offset"]) for ray in one["rays"]), 1e-4)
        taken = [0j]
        for ray in one["rays"]:
            unit = np.exp(1j * np.radians(ray["bearing"]))
            foot, colour = (
                1000j * ray["offset"] * unit,
                drawing.RED if ray["from"] == one["stands_out"] else drawing.BLUE,
            )
            drawing.lines(
                axes,
                np.array([foot - 2 * reach * unit]),
                np.array([foot + 2 * reach * unit]),
                color=colour,
                linewidth=1.5 if ray["reciprocal"] else 0.7,
            )
            # Each name goes on its ray's side of the point, as far as it can from the names before it.
            places = foot - np.linspace(0, 0.7, 8) * reach * unit
            taken.append(places[np.abs(places[:, None] - taken).min(axis=1).argmax()])
            drawing.label_along(axes, taken[-1], ray["bearing"], ray["from"], colour)
        axes.plot(0, 0, "+", color=drawing.INK, markersize=11)
        axes.plot(one["balance"]["east"] * 1000, one["balance"]["north"] * 1000, "o", color=drawing.INK, markersize=4)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", title=one["id"][:30])

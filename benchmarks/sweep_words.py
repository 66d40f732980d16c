"""Units × hemispheres × columns of systems × remarks: are a list's own words honoured?

    python benchmarks/sweep_words.py [SYSTEMS]

The lists are synthetic, and the truth comes from pyproj. Each list says in words all that is needed to read it.
Where a refusal suggests options, the job is run again with them, and must then be right.
"""

import sys
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyproj

from passpunkt.crs import epsg_number, find_system
from passpunkt.crs.register import siblings
from sweep_lists import advice_works, outcome, systems

AXES = [
    ("Easting", "Northing"),
    ("Rechtswert", "Hochwert"),
    ("Este", "Norte"),
    ("Est", "Nord"),
    ("E", "N"),
    ("Восток", "Север"),
]
ANGLES = [
    ("Longitude", "Latitude"),
    ("Länge", "Breite"),
    ("lon", "lat"),
    ("Долгота", "Широта"),
    ("longitudine", "latitudine"),
]
LENGTHS = {1.0: ["m", "metres", "Meter", "metros", "м"], 1000.0: ["km", "Kilometer", "км"], 0.01: ["cm"]}
LENGTHS |= {1200 / 3937: ["ftUS", "US survey feet", "us-ft", "usft"], 0.3048: ["international feet", "ift"]}
FORMS = ["{} ({})", "{} [{}]", "{}_{}", "{} in {}"]
REMARKS = ["Stein", "Ecke Nord Ost", "east north", "N E", "Mauer Süd", "x y", "Zaun (West)", "lat lon", "Rechts Hoch"]


def cases(crs: pyproj.CRS, place: np.ndarray, random: np.random.Generator) -> Iterator[tuple]:
    """The kind, the header, the rows, whether they are degrees (None if the job must be refused), and a title."""

    def pick(choices: list):
        return choices[random.integers(len(choices))]

    points = np.array(pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True).transform(*place))
    size, form, axes, angles = pick(list(LENGTHS)), pick(FORMS), pick(AXES), pick(ANGLES)
    unit, typed = pick(LENGTHS[size]), points * crs.axis_info[0].unit_conversion_factor / size
    rows, plain = [f"{a:.7f};{b:.7f}" for a, b in typed.T], [f"{a:.4f};{b:.4f}" for a, b in points.T]
    yield "unit in the header", ";".join(form.format(axis, unit) for axis in axes), rows, False
    yield "row of units", ";".join(axes) + f"\n;[{unit}];[{unit}]", rows, False
    yield (
        "unit in a title",
        f"{';'.join(axes)}",
        rows,
        False,
        pick(["Coordinates in {}", "Einheit: {}", "# units = {}"]).format(unit),
    )
    yield "remarks", None, [f"{row};{pick(REMARKS)}" for row in plain], False
    yield (
        "its own system",
        ";".join([*axes, pick(["EPSG", "SRID", "crs", "Code"])]),
        [f"{row};{crs.to_epsg()}" for row in plain],
        False,
    )
    gon = [f"{a / 0.9:.10f};{b / 0.9:.10f}" for a, b in place.T]
    yield "gon", ";".join(form.format(axis, pick(["gon", "grades", "Neugrad", "grads"])) for axis in angles), gon, True
    letters = [
        pick(["E", "East", "Ost"]) if place[0, 0] > 0 else pick(["W", "West", "Oeste", "ouest"]),
        pick(["N", "Nord"]) if place[1, 0] > 0 else pick(["S", "South", "Sur"]),
    ]
    if (np.ptp(np.sign(place), axis=1) == 0).all():
        bare = [f"{abs(a):.10f};{abs(b):.10f}" for a, b in place.T]
        yield (
            "hemisphere in the header",
            ";".join(map(pick(["{} {}", "{} ({})", "{}_{}"]).format, angles, letters)),
            bare,
            True,
        )
        yield (
            "columns of hemispheres",
            ";".join([*angles, *pick([("LonRef", "LatRef"), ("EW", "NS")])]),
            [f"{row};{';'.join(letters)}" for row in bare],
            True,
        )
    # The points are not in the system that the job names. Only a refusal is right.
    yield (
        "another system",
        ";".join([*axes, pick(["EPSG", "SRID", "Koordinatensystem", "WKID"])]),
        [f"{row};{crs.to_epsg()}" for row in plain],
        None,
    )
    yield (
        "another system",
        ";".join(axes),
        plain,
        None,
        pick(["# EPSG:{}", "Koordinaten (EPSG {})", "SRID={}"]).format(crs.to_epsg()),
    )


def sweep(count: int, seed: int = 0) -> tuple[Counter, list[str]]:
    random, counts, faults = np.random.default_rng(seed), Counter(), []
    for crs in systems(count, seed):
        area, source = crs.area_of_use, find_system(crs.srs)
        twins = [
            one
            for one in siblings(source)
            if one.mercator.false_east == source.mercator.false_east and one.mercator != source.mercator
        ]
        other = epsg_number(twins[0].code) if twins else 0
        site = [[random.uniform(area.west, area.east)], [random.uniform(area.south, area.north)]]
        place = site + random.uniform(-0.002, 0.002, (2, 4))
        for kind, header, rows, degrees, *title in cases(crs, place, random):
            if degrees is None and not other:
                continue
            lines = [*title, *([f"id;{header}"] if header else []), *(f"P{n};{row}" for n, row in enumerate(rows))]
            text = "\n".join(lines) + "\n"
            options = {
                "source": crs.geodetic_crs if degrees else other if degrees is None else crs.srs,
                "target": crs.geodetic_crs,
                "axes": None if header else "east-north",
            }
            result, ways = outcome(text, place, 2e-8, **options)
            if ways:
                works = advice_works(text, place, 2e-8, ways, options, {})
                counts["advice", "right" if works else "wrong"] += 1
                faults += [] if works else [f"wrong advice {ways}: {crs.srs}, {kind}\n{text}"]
            counts[kind, result] += 1
            if result == "wrong" or (result == "refused" and degrees is not None and kind != "unit in a title"):
                faults.append(f"{result}: {crs.srs}, {kind}\n{text}")
    return counts, faults


if __name__ == "__main__":
    totals, found = sweep(int(sys.argv[1]) if sys.argv[1:] else 400)
    print(*found, *(f"{kind:26} {result:8} {number:6}" for (kind, result), number in sorted(totals.items())), sep="\n")
    sys.exit(any(fault.startswith("wrong") for fault in found))

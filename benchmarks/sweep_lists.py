"""Layouts × slips × systems: are synthetic point lists read rightly, refused, or read wrongly?

    python benchmarks/sweep_lists.py [SYSTEMS]

The points and the truth come from pyproj. So does the judgement of what nobody could tell: a list whose
numbers, as they stand or exchanged, lie at home in the system a second time. Where a refusal suggests an option,
the job is run again with it, and must then be right.
"""

import io
import re
import sys
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyproj
from pyproj.database import query_crs_info

import passpunkt
from passpunkt import PasspunktError

LAYOUTS = (
    "{id} {a} {b} {h}",
    "{id} {a} {b}",
    "{a} {b} {h}",
    "{a} {b}",
    "{id} {a} {b} {h} {code}",
    "{id} {code} {a} {b} {h}",
    "{id} {a} {b} {code}",
)
HEADERS = (None, None, None, ("x", "y"), ("east", "north"))
SLIPS = ("none", "none", "exchanged", "zone number", "signs")


def systems(count: int, seed: int) -> Iterator[pyproj.CRS]:
    found = [
        one for one in query_crs_info("EPSG", "PROJECTED_CRS") if one.projection_method_name == "Transverse Mercator"
    ]
    found.sort(key=lambda one: int(one.code))
    usable = (pyproj.CRS.from_epsg(found[row].code) for row in np.random.default_rng(seed).permutation(len(found)))
    usable = (crs for crs in usable if {axis.direction for axis in crs.axis_info} == {"east", "north"})
    plain = (crs for crs in usable if not crs.prime_meridian.longitude and crs.area_of_use.west < crs.area_of_use.east)
    return (crs for _, crs in zip(range(count), plain, strict=False))


def at_home(crs: pyproj.CRS, project: pyproj.Transformer, points: np.ndarray) -> bool:
    """Whether most lie within half a degree of the system's area, or of its datum's where that is small."""
    lon, lat = project.transform(*points, direction="INVERSE")
    home = np.zeros(len(lon), bool)
    for area in (crs.area_of_use, crs.geodetic_crs.area_of_use):
        if (
            area is crs.area_of_use
            or max((area.east - area.west) % 360, area.north - area.south) <= 10
            or area.bounds == crs.area_of_use.bounds
        ):
            home |= (
                (lon > area.west - 0.5) & (lon < area.east + 0.5) & (lat > area.south - 0.5) & (lat < area.north + 0.5)
            )
    with np.errstate(invalid="ignore"):
        return 2 * (home & (np.abs(np.array(project.transform(lon, lat)) - points).max(axis=0) < 1)).sum() > len(lon)


def slipped(points: np.ndarray, slip: str, random: np.random.Generator) -> np.ndarray:
    east, north = points
    if slip == "zone number":
        return np.array([east % 1e6 if east.min() > 1e6 else east + 1e6 * random.choice([3, 4, 32, 33, 40]), north])
    return {"none": points, "exchanged": points[::-1], "signs": -points}[slip]


def as_text(points: np.ndarray, header: tuple[str, str] | None, decimals: int, random: np.random.Generator) -> str:
    layout, count = str(random.choice(LAYOUTS)), points.shape[1]
    separator, mark = [(" ", "."), ("   ", "."), (",", "."), (";", ","), ("\t", "."), (" ", ",")][random.integers(6)]
    first = int(random.choice([1, 101, 1001, 20017, 5_100_001, 32_588_556_900_017]))
    numbers = first + (np.arange(count) if random.random() < 0.6 else random.permutation(400)[:count])
    prefix, height = random.choice(["", "", "GP"]), random.choice([3.0, 45.0, 312.0, 1850.0])
    code, height_decimals = random.choice(["STEIN", "10", "4711"]), random.choice([2, 3])
    lines = [layout.format(id="Nr", a=header[0], b=header[1], h="Z", code="Art")] if header else []
    for number, (a, b) in zip(numbers, points.T, strict=True):
        h = f"{height + random.uniform(0, 9):.{height_decimals}f}"
        lines.append(
            layout.format(id=f"{prefix}{number}", a=f"{a:.{decimals}f}", b=f"{b:.{decimals}f}", h=h, code=code)
        )
    return "".join(line.replace(".", mark).replace(" ", separator) + "\n" for line in lines)


def outcome(text: str, truth: np.ndarray, tolerance: float, **options) -> tuple[str, list[dict]]:
    """Whether a job is right, wrong or refused; and the options that its refusal suggests, with their values."""
    out = io.BytesIO()
    try:
        passpunkt.transform_file(io.BytesIO(text.encode()), out, dialect="standard", **options)
    except PasspunktError as error:
        return "refused", [{one["option"]: one.get("value")} for one in error.note.advice]
    header, *rows = (line.split(",") for line in out.getvalue().decode().splitlines())
    moved = np.array([[row[header.index(axis)] for row in rows] for axis in ("lon", "lat")], float)
    return "right" if moved.shape == truth.shape and np.abs(moved - truth).max() < tolerance else "wrong", []


def advice_works(
    text: str, truth: np.ndarray, tolerance: float, ways: list[dict], options: dict, columns: dict
) -> bool:
    """Whether one of the suggested options makes the job right, at once or by the advice of a further refusal.

    A refusal has an option for each reading, and only the user knows which one is true. `columns` are the options that
    the user would give when asked to name the columns.
    """
    for suggested in ways:
        way = columns if "east" in suggested else suggested
        if None in way.values() or way.keys() <= options.keys() - {"source"} or way.items() <= options.items():
            continue
        result, further = outcome(text, truth, tolerance, **options | way)
        if result == "right" or advice_works(text, truth, tolerance, further, options | way, columns):
            return True
    return False


def true_columns(text: str, points: np.ndarray, decimals: int) -> dict:
    """The columns of east and north, as a user would name them. It is empty if the list has other numbers."""
    cells = re.split(r"[\s;]+" if re.search(r"[ \t;]", text) else ",", text.splitlines()[-1].strip())
    cells = [cell.replace(",", ".") for cell in cells]
    east, north = (f"{value:.{decimals}f}" for value in points[:, -1])
    return (
        {"east": str(cells.index(east) + 1), "north": str(cells.index(north) + 1)} if {east, north} <= {*cells} else {}
    )


def sweep(count: int, lists: int = 20, seed: int = 0) -> tuple[Counter, list[str]]:
    """Counts by (kind of list, outcome); and the lists that were read wrongly, or refused without need."""
    random, counts, faults = np.random.default_rng(seed), Counter(), []
    for crs in systems(count, seed):
        project, area = pyproj.Transformer.from_crs(crs.geodetic_crs, crs, always_xy=True), crs.area_of_use
        for _ in range(lists):
            site = np.array(
                project.transform(random.uniform(area.west, area.east), random.uniform(area.south, area.north))
            )
            decimals, slip, header = (
                random.choice([3, 3, 3, 2, 4, 0]),
                random.choice(SLIPS),
                HEADERS[random.integers(5)],
            )
            points = (site[:, None] + random.uniform(-300, 300, (2, random.choice([1, 4, 4, 4, 12])))).round(decimals)
            if not np.isfinite(points).all():
                continue
            truth, typed = np.array(project.transform(*points, direction="INVERSE")), slipped(points, slip, random)
            by_names = header == ("east", "north")
            clean = slip == "none" or (slip == "exchanged" and not by_names)
            others = [typed] if by_names else [typed, typed[::-1]]
            hidden = any(at_home(crs, project, other) for other in others if not np.array_equal(other, points))
            kind = ("clean" if clean else "slipped") + (", undecidable" if hidden else "")
            text = as_text(typed, header, decimals, random)
            options = {"source": crs.srs, "target": crs.geodetic_crs}
            found, ways = outcome(text, truth, 1e-7, **options)
            counts[kind, found] += 1
            # Where the numbers themselves are spoilt, advice holds only "if other columns are meant".
            columns = true_columns(text, typed[::-1] if slip == "exchanged" else typed, decimals)
            ways = [way for way in ways if clean or (slip == "zone number" and "source_offset" in way)]
            if ways:
                works = advice_works(text, truth, 1e-7, ways, options, columns)
                counts["advice", "right" if works else "wrong"] += 1
                faults += [] if works else [f"wrong advice {ways}: {crs.srs}, slip {slip}\n{text}"]
            if (found == "wrong" and kind != "slipped, undecidable") or (kind, found) == ("clean", "refused"):
                faults.append(f"{found}: {crs.srs}, slip {slip}\n{text}")
    return counts, faults


if __name__ == "__main__":
    totals, found = sweep(int(sys.argv[1]) if sys.argv[1:] else 600)
    print(*found, *(f"{kind:22} {result:8} {number:6}" for (kind, result), number in sorted(totals.items())), sep="\n")
    sys.exit(any(fault.startswith("wrong") for fault in found))

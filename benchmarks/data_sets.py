"""Synthetic parcels in each format against ogr2ogr, and the memory that ten times as many take."""

import gzip
import json
import shutil
from pathlib import Path
from xml.parsers import expat

import numpy as np

from harness import PASSPUNKT, SHARED, best_times, report, run_command

PARCELS = 200_000
FLOORS = {"gpkg": 2.5, "shp": 2.5, "geojson": 5}


def write_parcels(path: Path, count: int) -> Path:
    """Twelve corners each, in rows of 1,500."""
    random, turns = np.random.default_rng(0), np.exp(-2j * np.pi * np.arange(12) / 12)
    crs = '{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::31467"}}'
    with path.open("w") as file:
        file.write(f'{{"type":"FeatureCollection","crs":{crs},"features":[\n')
        for number in range(count):
            ring = 3_500_000 + 5_500_000j + 50 * complex(*divmod(number, 1500)) + turns * random.uniform(15, 24, 12)
            corners = np.c_[ring.real, ring.imag].round(3).tolist()
            properties = {"key": f"06{number:016}", "district": "Oberdorf", "area": number % 997 + 800}
            feature = {"type": "Feature", "properties": properties}
            feature["geometry"] = {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}
            file.write(",\n" * bool(number) + json.dumps(feature))
        file.write("]}\n")
    return path


def _afresh(out: Path, *command: object) -> float:
    """Returns the peak memory."""
    for old in out.parent.glob(f"{out.stem}.*"):
        old.unlink()
    return run_command(*command)[1]


def _layers(folder: Path) -> None:
    peaks = {}
    for count in (PARCELS, 10 * PARCELS):
        given = write_parcels(folder / f"{count}.geojson", count)
        for suffix, floor in FLOORS.items():
            path, out = given.with_suffix(f".{suffix}"), folder / f"out.{suffix}"
            if not path.exists():
                run_command("ogr2ogr", path, given.with_suffix(".gpkg") if suffix == "shp" else given)
            if suffix == "geojson" and count == PARCELS:
                # GDAL writes 15 decimals, which are harder to read than our own three.
                run_command("ogr2ogr", path := folder / "by-gdal.geojson", given)
            ours = out, *PASSPUNKT, "transform", path, "--to", 31468, "-o", out
            peaks[suffix, count] = _afresh(*ours)
            if count == PARCELS:
                theirs = out, "ogr2ogr", "-t_srs", "EPSG:31468", out, path
                own, peer = best_times(*(lambda one=one: _afresh(*one) for one in (ours, theirs)), rounds=3)
                report(
                    f"200,000 parcels, {suffix}, against ogr2ogr",
                    peer / own,
                    "times",
                    f"{own:.2f} against {peer:.1f} s",
                    floor,
                )
                report("  its peak memory", peaks[suffix, count], "MB", most=300)
            else:
                growth = peaks[suffix, count] / peaks[suffix, PARCELS]
                report(f"Memory for 2 million parcels, {suffix}, against that", growth, "times", most=1.3)


def _nas(folder: Path, hamburg: Path) -> None:
    data, peaks = gzip.decompress(hamburg.read_bytes()), []
    first, last = data.index(b"<gml:featureMember>"), data.rindex(b"</wfs:FeatureCollection>")
    for times in (1, 30):
        with (folder / "nas.xml").open("wb") as file:
            file.writelines([data[:first], *[data[first:last]] * times, data[last:]])
        seconds, peak = run_command(
            *PASSPUNKT, "transform", folder / "nas.xml", "--to", 25833, "-o", folder / "out.xml"
        )
        peaks.append(peak)
    with (folder / "nas.xml").open("rb") as file:
        (bare,) = best_times(lambda: expat.ParserCreate(None, " ").ParseFile(file), rounds=1)
    report("NAS, over bare expat's time", seconds / bare, "times", f"{seconds:.1f} against {bare:.1f} s", most=2)
    detail = f"{peak:.0f} MB; {30 * len(data) / 1e6 / seconds:.0f} MB a second"
    report("Memory for NAS, 30 times Hamburg's file against once", peaks[1] / peaks[0], "times", detail, most=1.3)


def data_sets(folder: Path) -> None:
    if shutil.which("ogr2ogr"):
        _layers(folder)
    else:
        print("Parcels: skipped; install gdal-bin")
    if (hamburg := SHARED / "public/datasets/nas/hamburg_neuwerk.xml.gz").exists():
        _nas(folder, hamburg)
    else:
        print("NAS: skipped, as ../shared is absent")

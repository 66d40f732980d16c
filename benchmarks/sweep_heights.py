"""Every operation of the register that changes heights and can run here, against PROJ's own route through it."""

import re
import sys
import warnings
from collections import Counter
from contextlib import suppress

import numpy as np
import pyproj
from pyproj.transformer import TransformerGroup

from harness import MISSED, SHARED, report
from passpunkt import PasspunktError, Transformer
from passpunkt.crs.database import query_register
from passpunkt.crs.operations import registered_operation
from passpunkt.vias.catalogue import Catalogue

FOLDERS = sorted(path for path in (SHARED / "public/heights").glob("*") if path.is_dir())


def whole(crs: pyproj.CRS, plane: pyproj.CRS) -> pyproj.CRS:
    if crs.is_vertical and not crs.is_compound:
        return pyproj.CRS(f"EPSG:{plane.to_2d().to_epsg()}+{crs.to_epsg()}")
    return crs if len(crs.axis_info) == 3 else crs.to_3d()


def verdict(name: str, catalogue: Catalogue) -> str:
    operation, (start, end, interpolated) = registered_operation(name)
    if start is None or end is None:
        return "not tried"
    plane = interpolated or (start.is_geographic and start.geodetic_crs) or pyproj.CRS(4326)
    source, target, area = whole(start, plane), whole(end, plane), operation.area_of_use
    point = (area.west + (area.east - area.west) % 360 / 2 + 180) % 360 - 180, (area.south + area.north) / 2, 500.0
    if source.is_geocentric:
        cart = f"+proj=cart +a={source.ellipsoid.semi_major_metre} +b={source.ellipsoid.semi_minor_metre}"
        point = pyproj.Transformer.from_pipeline(cart).transform(*point)
    elif not source.is_geographic or source.prime_meridian.longitude or source.axis_info[0].unit_name != "degree":
        return "not tried"
    try:
        got = Transformer(source, target, via=name, tables=catalogue, epoch=2021.5).transform(*point)
    except PasspunktError as error:
        return "without its grid" if error.note.code == "missing-grid" else "refused"
    for peer in TransformerGroup(
        source, target, always_xy=True, allow_ballpark=False, allow_superseded=True
    ).transformers:
        if (
            operation.name in peer.description
            and len([one for one in peer.operations or () if one.type_name != "Conversion"]) < 2
        ):
            # PROJ keeps the height aside even between 3D systems, where the method is Molodensky-Badekas.
            if "Badekas" in operation.method_name:
                peer = pyproj.Transformer.from_pipeline(re.sub(r" step proj=(push|pop) v_3", "", peer.definition))
            gaps = np.abs(np.subtract(peer.transform(*point, 2021.5)[:3], (got.east, got.north, got.height)))
            gaps[:2] *= 111_200 if target.is_geographic else 1
            return "right" if gaps.max() < 1e-4 else "wrong"
    return "served, and PROJ has no such route"


def main() -> None:
    warnings.simplefilter("ignore")
    pyproj.datadir.set_data_dir(":".join([pyproj.datadir.get_data_dir(), *map(str, FOLDERS), "/usr/share/proj"]))
    names = query_register(
        """SELECT 'EPSG:' || o.code FROM coordinate_operation_view o JOIN crs_view s
           ON (s.auth_name, s.code) = (o.source_crs_auth_name, o.source_crs_code)
           WHERE o.auth_name = 'EPSG' AND NOT o.deprecated
           AND (s.type IN ('vertical', 'compound', 'geographic 3D', 'geocentric')
                OR o.code % 10 = 0 AND s.type = 'geographic 2D')"""
    )
    counts, catalogue = Counter(), Catalogue(FOLDERS)
    for (name,) in names:
        found = "not tried"
        with suppress(pyproj.exceptions.CRSError):
            found = verdict(name, catalogue)
        counts[found] += 1
        if found == "wrong" or (found == "refused" and sys.argv[1:]):
            print(found, name, registered_operation(name)[0].name, registered_operation(name)[0].method_name)
    report("Operations with heights that are wrong", counts.pop("wrong", 0), "", str(dict(counts)), most=0)


if __name__ == "__main__":
    main()
    sys.exit(bool(MISSED))

"""NTv2 and GeoTIFF shift grids as entries of the catalogue. PROJ applies them; this finds out
between which datums, from EPSG where it knows the file's name and else from the file's header."""

import hashlib
import re
import struct
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from passpunkt.errors import DataError
from passpunkt.systems import System, find_system
from passpunkt.systems.operations import proj_path, registered_uses
from passpunkt.tables.document import Document

SUFFIXES = (".gsb", ".tif", ".tiff")
Use = tuple[System, System, float | None]


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    path: Path
    uses: list[Use]
    """From where to where it leads, and how accurately."""
    ellipsoids: tuple[float, ...] | None
    """The semi-axes on both sides, which is all that an NTv2 header says reliably."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Grid, (self.name, self.path, self.uses, self.ellipsoids)

    @property
    def source(self) -> System | None:
        return self.uses[0][0] if self.uses else None

    @property
    def target(self) -> System | None:
        return self.uses[0][1] if self.uses else None

    @property
    def accuracy(self) -> float | None:
        return self.uses[0][2] if self.uses else None

    @cached_property
    def sha256(self) -> str:
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    @property
    def document(self) -> Document:
        return {
            "kind": "grid",
            "description": f"The shift grid {self.path.name}, applied by PROJ",
            "sha256": self.sha256,
        }

    @cached_property
    def proj(self) -> pyproj.Transformer:
        """Longitude and latitude in degrees, in and out."""
        return pyproj.Transformer.from_pipeline(
            "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
            f"+step +proj=hgridshift +grids={proj_path(self.path)} +step +proj=unitconvert +xy_in=rad +xy_out=deg"
        )

    def uses_between(self, one: System, other: System) -> list[Use]:
        """As `uses`; a grid that names no datums may join any two on its ellipsoids."""
        if self.uses or self.ellipsoids is None:
            return self.uses
        fitting: list[Use] = [
            (source.base, target.base, None)
            for source, target in ((one, other), (other, one))
            if np.allclose(source.ellipsoid + target.ellipsoid, self.ellipsoids, rtol=0, atol=0.5)
        ]
        return fitting[:1]


def read_grid(path: Path) -> Grid:
    with path.open("rb") as stream:
        head = stream.read(1 << 16)
    ellipsoids = None
    if head.startswith(b"NUM_OREC"):
        codes, ellipsoids = _ntv2_header(path, head)
    elif head[:2] in (b"II", b"MM"):
        codes = _geotiff_codes(path, head)
    else:
        raise DataError("it is neither an NTv2 nor a GeoTIFF grid")
    uses: list[Use] = [(find_system(codes[0]), find_system(codes[1]), None)] if codes else []
    registered = registered_uses(path.name)
    # What the file says of itself outweighs what its name suggests.
    if not uses or any(use[0].datum == uses[0][0].datum for use in registered):
        uses = registered or uses
    if not uses and not ellipsoids:
        raise DataError("it does not say between which systems it shifts")
    grid = Grid(path.stem, path.resolve(), list(uses), ellipsoids)
    try:
        _ = grid.proj
    except ProjError:
        raise DataError("PROJ cannot read it as a horizontal shift grid") from None
    return grid


def _ntv2_header(path: Path, head: bytes) -> tuple[list[int], tuple[float, ...]]:
    order = "<" if head[8] == 11 else ">"
    size, position = path.stat().st_size, 176
    with path.open("rb") as stream:
        for _ in range(struct.unpack_from(f"{order}i", head, 40)[0]):
            stream.seek(position + 168)
            position += 176 + 16 * struct.unpack(f"{order}I", stream.read(4))[0]
            if position > size:
                raise DataError("it is cut off")
    # Our own exports put the two geographic systems' codes where the format has room for a name.
    codes = [re.fullmatch(rb"EPSG(\d{4})|E(\d{5,7}) *", head[start : start + 8]) for start in (88, 104)]
    ellipsoids = tuple(struct.unpack_from(f"{order}d", head, start)[0] for start in (120, 136, 152, 168))
    return [int(code[1] or code[2]) for code in codes if code] if all(codes) else [], ellipsoids


def _geotiff_codes(path: Path, head: bytes) -> list[int]:
    """PROJ's profile has the target in GDAL's metadata and the source as GeoKey 2048."""
    if b"target_crs_epsg_code" not in head:
        with path.open("rb") as stream:
            stream.seek(max(0, path.stat().st_size - (1 << 16)))
            head += stream.read()
    order = "<" if head[:2] == b"II" else ">"
    if b'name="TYPE"' in head and not re.search(rb">HORIZONTAL_OFFSET<", head):
        raise DataError("it is no horizontal shift grid")
    target = re.search(rb'name="target_crs_epsg_code"[^>]*>(\d+)<', head)
    key = head.find(struct.pack(f"{order}3H", 2048, 0, 1))
    return [struct.unpack_from(f"{order}H", head, key + 6)[0], int(target[1])] if target and key > 0 else []

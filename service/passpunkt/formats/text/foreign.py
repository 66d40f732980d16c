"""Formats that are known only to be refused by name."""

import re

from passpunkt.errors import NotTextError

_TO_GIS = "export it as GeoPackage, Shapefile or GeoJSON"
_UNREAD = {
    rb"AC1[0-9]{3}\0|AC[12]\.[0-9]": "a DWG drawing: save it as DXF",
    rb"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), another Office file or a DGN drawing: save it as .xlsx or CSV",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd.oasis": "an OpenDocument file (.ods): save it as .xlsx or CSV",
    rb"%PDF": "a PDF document: export the point list as CSV",
    rb"PAR1": "a Parquet file: export it as CSV",
    rb"LASF": "a LAS point cloud: export the points as CSV",
    rb"fgb\x03": f"a FlatGeobuf file: {_TO_GIS}",
    rb"II\*\0|MM\0\*|\x89PNG|\xff\xd8\xff": "a picture (TIFF, PNG or JPEG), which has no coordinates to move",
    rb"7z\xbc\xaf|Rar!\x1a|BZh[1-9]1AY|\xfd7zXZ|.{257}ustar": "a 7z, RAR, bzip2, xz or tar archive: unpack it first",
    rb"\s*<.*?<?LandXML[\s>]": "LandXML: export the points as CSV, or the drawing as DXF",
    rb"\s*<.*?<?(?:kml|gpx)\s+(?:xmlns|version|creator)": f"KML or GPX, which is always in WGS 84: {_TO_GIS}",
    rb"\s*<.*?<?gama-local[\s>]": "a network for GNU Gama, which `passpunkt adjust` reads",
    rb"\s*<.*?interlis\.ch/|SCNT\r?\n": f"INTERLIS: {_TO_GIS}",
    rb"ISO-10303-21;": "an IFC or STEP model: export its points as CSV",
    rb"(?i:version +[0-9]+\s+charset )": f"a MapInfo file: {_TO_GIS}",
}
_WHOLE = "where only a point list will do: use `passpunkt transform` or /v1/transform/file, or export it as CSV"
_NO_LISTS = {
    rb"PK\x03\x04": f"a workbook (.xlsx) or a ZIP archive, {_WHOLE}",
    rb"\x1f\x8b": f"compressed with gzip, {_WHOLE}",
    rb"SQLite format": f"a GeoPackage or another database, {_WHOLE}",
    rb"\0\0\x27\x0a": f"a shapefile, {_WHOLE}",
    rb"\s*0\s+SECTION\s|AutoCAD Binary DXF": f"a DXF drawing, {_WHOLE}",
    rb"\s*<\?xml": f"XML, {_WHOLE}",
    rb"\*?[0-9]{6}[+-]\S{8,16} [0-9]{2}[0-9.]{4}[+-]": f"a Leica GSI file, {_WHOLE}",
}


def _named(head: bytes, formats: dict[bytes, str]) -> str | None:
    head = head[:4096].removeprefix(b"\xef\xbb\xbf")
    return next((name for pattern, name in formats.items() if re.match(pattern, head, re.DOTALL)), None)


def unread_format(head: bytes) -> str | None:
    """What the file is, and what to do about it, if it is one that no part of the program reads."""
    return _named(head, _UNREAD)


def refuse_all_but_text(head: bytes) -> None:
    # Most lists open with a plain word or number and a separator, and need none of the patterns compiled.
    if re.match(rb"[0-9a-z]{1,20}[,;\t]", head):
        return
    if name := unread_format(head) or _named(head, _NO_LISTS):
        raise NotTextError(f"the file is {name}")

"""Convert between formats with GDAL's ogr2ogr, which here neither reprojects nor fetches anything."""

import os
import subprocess
import tempfile
from pathlib import Path

SETTINGS = {
    "PROJ_NETWORK": "OFF",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "GDAL_DRIVER_PATH": "disable",
    "OGR_SKIP": "GMLAS",
    # A GeoPackage records when it was written, and a job must be the same in every run.
    "OGR_CURRENT_DATE": "2024-03-18T12:00:00.000Z",
}


class GdalError(Exception):
    pass


def ogr2ogr(files: dict[str, bytes], source: str, target: str, options: list[str]) -> dict[str, bytes]:
    """Convert the file `source` among some files into `target`, and return that with its side files."""
    with tempfile.TemporaryDirectory(prefix="compare-gdal-") as temporary:
        input_folder = Path(temporary, "input")
        output_folder = Path(temporary, "output")
        output_folder.mkdir()
        for name, content in files.items():
            (input_folder / name).parent.mkdir(parents=True, exist_ok=True)
            (input_folder / name).write_bytes(content)
        command = ["ogr2ogr", *options, str(output_folder / target), str(input_folder / source)]
        process = subprocess.run(command, env=os.environ | SETTINGS, capture_output=True, text=True)
        if process.returncode != 0:
            raise GdalError(process.stderr)
        return {path.name: path.read_bytes() for path in sorted(output_folder.iterdir())}

import json
import shutil
import subprocess

import pytest


@pytest.fixture
def gdal():
    """Features as GDAL reads them, by layer; with `-t_srs`, as GDAL and PROJ transform them."""
    if not shutil.which("ogr2ogr"):
        pytest.skip("needs GDAL's ogr2ogr")
    offline = ["--config", "GML_DOWNLOAD_WFS_SCHEMA", "NO", "--config", "GML_SKIP_RESOLVE_ELEMS", "ALL"]

    def read(path, *arguments):
        command = ["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", *offline, *map(str, (path, *arguments))]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    return read

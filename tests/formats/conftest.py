"""Fixtures for the tests of file formats."""

import json
import shutil
import subprocess

import pytest


@pytest.fixture
def gdal():
    """Return a function that reads a file with GDAL, offline, and gives its features as GeoJSON.

    Further arguments go to `ogr2ogr`: a layer's name, or `-t_srs` to have GDAL and PROJ transform the features.
    """
    if not shutil.which("ogr2ogr"):
        pytest.skip("needs GDAL's ogr2ogr")
    offline = ["--config", "GML_DOWNLOAD_WFS_SCHEMA", "NO", "--config", "GML_SKIP_RESOLVE_ELEMS", "ALL"]

    def read(path, *arguments):
        command = ["ogr2ogr", "-f", "GeoJSON", "/vsistdout/", *offline, *map(str, (path, *arguments))]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    return read

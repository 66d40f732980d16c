"""A client that openapi-python-client makes from the specification, against the real server."""

import importlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import requests

from support import ANSWERS, CLEAN, POINTS, ZONES, rows_of


def test_a_generated_client_transforms_points_and_a_file(server, tmp_path, monkeypatch):
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--url", f"{server.url}/openapi.json"]
    command += ["--meta", "none", "--output-path", tmp_path / "generated"]
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    monkeypatch.syspath_prepend(tmp_path)
    generated, models, types = (importlib.import_module(f"generated{name}") for name in ("", ".models", ".types"))
    client = generated.Client(server.url)
    routes = {
        path.stem: importlib.import_module(f"generated.api.default.{path.stem}")
        for path in (tmp_path / "generated/api/default").glob("[!_]*.py")
    }
    paths = requests.get(f"{server.url}/openapi.json", timeout=10).json()["paths"]
    assert len(routes) == sum(map(len, paths.values()))

    points = [models.Point(id=name, east=east, north=north) for name, (east, north) in POINTS.items()]
    transformed = routes["transform_points"].sync(client=client, body=models.Batch(points=points, **ZONES))
    assert [[point.id, f"{point.east:.4f}", f"{point.north:.4f}"] for point in transformed.points] == ANSWERS

    body = models.TransformAnyFileFilesBody(file=types.File(io.BytesIO(CLEAN), "in.csv"))
    answer = routes["transform_any_file"].sync_detailed(client=client, body=body, **ZONES)
    assert rows_of(answer.content)[1:] == ANSWERS and json.loads(answer.headers["X-Passpunkt-Points"]) == 3

    problem = routes["transform_point"].sync(client=client, east=5569241.722, north=3588014.385, **ZONES)
    assert isinstance(problem, models.Problem) and problem.code == models.Code("bad-points")

"""A Transformer on a real local cluster."""

import runpy
import shutil

import numpy as np
from dask.distributed import Client

import synthetic
from passpunkt import Transformer
from support import DATA, EXAMPLES, columns_of, gap, inside, pass_points_of, through


def test_a_mesh_travels_to_the_workers_without_its_file(tmp_path):
    move_partition = runpy.run_path(EXAMPLES / "dask_archive.py", run_name="archive")["move_partition"]
    table = shutil.copy(DATA / "format-1/mesh.json", tmp_path / "mesh.json")
    transformer = Transformer(via=table)
    table.unlink()
    parts = inside(pass_points_of(DATA / "format-1/pass-points.csv")[0], 4000).reshape(4, -1)
    paths = [synthetic.write_points(tmp_path / f"{n}.csv", dict(enumerate(z.tolist()))) for n, z in enumerate(parts)]
    (folder := tmp_path / "moved").mkdir()
    with Client(host="127.0.0.1", dashboard_address=None, n_workers=2, processes=True) as client:
        assert client.gather([client.submit(move_partition, transformer, path, folder) for path in paths]) == [1000] * 4
    moved = np.array([[1j, 1] @ np.array(columns_of(folder / path.name, "east", "north")) for path in paths])
    assert gap(moved, through(transformer, parts)) < 1e-4

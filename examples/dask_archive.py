"""Transform an archive of CSV files on a Dask cluster: one task and one result for each file.

    pip install ".[dask]"
    python examples/dask_archive.py EPSG:31467 EPSG:31468 OUTPUT_FOLDER FILE...

Dask's own DASK_SCHEDULER_ADDRESS names a running cluster; without it, a local one is started. The
workers need passpunkt and the same paths, but no tables: a mesh travels with its Transformer.
"""

import csv
import sys
from pathlib import Path

import dask
import numpy as np
from dask.distributed import Client

import passpunkt


def move_partition(transformer: passpunkt.Transformer, path: Path, folder: Path) -> int:
    """For plain `id,east,north` files that each fit in memory. Returns the number of points."""
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    moved = transformer.transform(*(np.array([row[axis] for row in rows], float) for axis in ("east", "north")))
    with (folder / path.name).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["id", "east", "north"])
        for row, east, north in zip(rows, moved.east, moved.north, strict=True):
            writer.writerow([row["id"], f"{east:.4f}", f"{north:.4f}"])
    return len(rows)


def main(source: str, target: str, folder: str, *files: str) -> None:
    transformer = passpunkt.Transformer(source, target)
    Path(folder).mkdir(parents=True, exist_ok=True)
    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2}
    with Client(**({} if dask.config.get("scheduler-address", None) else local)) as client:
        shared = client.scatter(transformer, broadcast=True)
        tasks = [client.submit(move_partition, shared, Path(file).resolve(), Path(folder).resolve()) for file in files]
        print(f"points: {sum(client.gather(tasks))}, files: {len(tasks)}")


if __name__ == "__main__":
    main(*sys.argv[1:])

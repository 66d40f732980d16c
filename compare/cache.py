"""Keep the answers of commits and the judges' findings between runs."""

import hashlib
import pickle
import sqlite3
import sys
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def checksum_of_files(paths: Iterable[Path]) -> str:
    """Return a checksum of some files and of the Python that runs them, for a key that must change with them."""
    digest = hashlib.sha256(sys.version.encode())
    for path in sorted(paths):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class Cache:
    """A store of pickled values under text keys, which several processes may use at once."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._database = sqlite3.connect(path, timeout=60, isolation_level=None)
        self._database.execute("PRAGMA journal_mode = WAL")
        self._database.execute("PRAGMA synchronous = NORMAL")
        self._database.execute("CREATE TABLE IF NOT EXISTS entries (key TEXT PRIMARY KEY, value BLOB)")

    def get(self, key: str) -> Any:
        """Return the value under a key, or None."""
        row = self._database.execute("SELECT value FROM entries WHERE key = ?", (key,)).fetchone()
        if row is None:
            return None
        return pickle.loads(zlib.decompress(row[0]))

    def put(self, key: str, value: object) -> None:
        packed = zlib.compress(pickle.dumps(value), level=1)
        self._database.execute("INSERT OR REPLACE INTO entries VALUES (?, ?)", (key, packed))

    def close(self) -> None:
        self._database.close()

"""Start a worker for one version, send it jobs, and end it when a job takes too long."""

import os
import pickle
import select
import subprocess
import sys
from typing import Any

from compare.calls import Answer, Call
from compare.versions import ROOT, SetupError, Version

JOB_SECONDS = 180
"""The largest jobs take some seconds. The rest is room for a busy machine."""


class WorkerLostError(Exception):
    """The worker died or was ended. The next job starts another."""


class WorkerProcess:
    """A long-lived worker, which starts with its first job and ends with the process that started it."""

    def __init__(self, version: Version, job_seconds: float = JOB_SECONDS) -> None:
        self._version = version
        self._job_seconds = job_seconds
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, call: Call, inputs: dict[str, bytes]) -> Answer:
        if self._process is None:
            self._start()
        pickle.dump((call, inputs), self._process.stdin)
        self._process.stdin.flush()
        return self._receive(self._job_seconds)

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.communicate()
            self._process = None

    def _start(self) -> None:
        command = [sys.executable, "-m", "compare.worker", str(self._version.import_path)]
        self._process = subprocess.Popen(
            command, cwd=ROOT, env=_worker_environment(), stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        try:
            problem = self._receive(JOB_SECONDS)
        except WorkerLostError as error:
            problem = str(error)
        if problem is not None:
            self.stop()
            raise SetupError(f"{self._version.label} cannot be started: {problem}")

    def _receive(self, seconds: float) -> Any:
        readable, _, _ = select.select([self._process.stdout], [], [], seconds)
        if not readable:
            self.stop()
            raise WorkerLostError(f"no answer within {seconds} s")
        try:
            return pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            exit_code = self._process.wait()
            self.stop()
            raise WorkerLostError(f"the process died with exit code {exit_code}") from None


def _worker_environment() -> dict[str, str]:
    """Return the environment without the user's own settings of passpunkt, and with nothing left to chance."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PASSPUNKT_")}
    return environment | {
        "OPENBLAS_NUM_THREADS": "1",
        "PASSPUNKT_DEBUG": "1",
        "PROJ_NETWORK": "OFF",
        "PYTHONHASHSEED": "0",
        "PYTHONWARNINGS": "ignore",
    }

"""Start the real service on loopback, time things, and print each figure beside its target."""

import http.client
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

PASSPUNKT = [sys.executable, "-m", "passpunkt"]
SHARED = Path(__file__).resolve().parents[2] / "shared"
ZONES = "source=EPSG:31467&target=EPSG:31468"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@dataclass(frozen=True)
class Server:
    process: subprocess.Popen
    port: int

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def connect(self, timeout: float = 120) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=timeout)

    @property
    def workers(self) -> list[psutil.Process]:
        return psutil.Process(self.process.pid).children()


@contextmanager
def running(command: Sequence[object], port: int, log: Any = subprocess.DEVNULL, **settings: Any) -> Iterator[Server]:
    """A server in a process group of its own, which ends with the block."""
    process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, start_new_session=True, **settings)
    server = Server(process, port)
    try:
        deadline = time.monotonic() + 60
        while True:
            with suppress(OSError):
                connection = server.connect(5)
                connection.request("GET", "/healthz", headers={"Connection": "close"})
                connection.getresponse().read()
                break
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command} did not start")
            time.sleep(0.05)
        yield server
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(10)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def service(*arguments: object, **settings: Any) -> Any:
    port = free_port()
    return running([*PASSPUNKT, "serve", "--port", port, *arguments], port, **settings)


def best_times(*jobs: Callable[[], object], rounds: int = 5) -> list[float]:
    """The jobs take turns, so that a busy moment hurts all alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for place, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[place] = min(best[place], time.perf_counter() - start)
    return best


def run_command(*command: object) -> tuple[float, float]:
    """Seconds and peak megabytes of a whole process."""
    start, peak = time.perf_counter(), 0.0
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, peak_megabytes(process.pid))
            time.sleep(0.005)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return time.perf_counter() - start, peak


def peak_megabytes(pid: int) -> float:
    """Linux's high-water mark of resident memory."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return 0.0


MISSED: list[str] = []


def report(
    job: str, value: float, unit: str, detail: str = "", least: float | None = None, most: float | None = None
) -> None:
    met = (least is None or value >= least) and (most is None or value <= most)
    target = f"at least {least:g}" if least is not None else f"at most {most:g}" if most is not None else ""
    print(f"{job:58} {value:8.2f} {unit:5} {target:13} {'' if met else 'MISSED':6} {detail}", flush=True)
    if not met:
        MISSED.append(job)

import json
import os
import signal
import sys
from dataclasses import dataclass

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["NO_PROXY"] = os.environ["no_proxy"] = "127.0.0.1"

from hypothesis import settings

import harness
from passpunkt.cli import main
from passpunkt.core.atomic import STOP_SIGNALS
from passpunkt.web import create_app
from passpunkt.web.settings import Settings
from support import ZONES, RefusedError

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@dataclass
class Run:
    """One run of the command: its exit code, its standard output and its standard error."""

    code: int
    out: bytes
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capfdbinary, monkeypatch, tmp_path):
    """The command, run in this process and in an empty folder. An unexpected error fails the test."""
    monkeypatch.setenv("PASSPUNKT_DEBUG", "1")
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["passpunkt", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capfdbinary.readouterr()
        assert code is None or stop.value.code == code, err.decode()
        return Run(stop.value.code, out, err.decode())

    handlers = {stop: signal.getsignal(stop) for stop in STOP_SIGNALS}
    yield run
    for stop, handler in handlers.items():
        signal.signal(stop, handler)


@pytest.fixture(scope="session")
def client():
    """The service in this process, through Flask's test client."""
    return create_app(Settings()).test_client()


@pytest.fixture(scope="session")
def server():
    """The service under real gunicorn, on loopback."""
    with harness.service("--workers", 2) as running:
        yield running


def command_flags(options):
    """Return the command's flags for options that are named as over HTTP. A list repeats its flag."""
    flags = []
    for name, values in options.items():
        flag = "--" + {"source": "from", "target": "to"}.get(name, name.replace("_", "-"))
        for value in values if isinstance(values, list) else [values]:
            flags += [flag] if value is True else [flag, value]
    return flags


class ListSender:
    """Sends a point list through one interface, and returns the result. A refusal raises RefusedError."""

    def __init__(self, interface, cli, client, folder):
        self._send = self._over_http if interface == "HTTP" else self._by_command
        self._cli, self._client, self._folder = cli, client, folder
        self.notes = ""
        """What was said beside the last result."""

    def __call__(self, data, **options):
        return self._send(data.encode() if isinstance(data, str) else data, ZONES | options)

    def _over_http(self, data, options):
        answer = self._client.post("/v1/transform/csv", query_string=options, data=data, content_type="text/csv")
        if answer.status_code != 200:
            assert 400 <= answer.status_code < 500
            raise RefusedError(answer.json["detail"])
        self.notes = " ".join(json.loads(answer.headers["X-Passpunkt-Notes"]))
        return answer.data

    def _by_command(self, data, options):
        (self._folder / "in").write_bytes(data)
        run = self._cli("transform", "in", *command_flags(options), code=None)
        if run.code:
            assert (run.code, run.out) == (1, b""), run.err
            raise RefusedError(run.err)
        self.notes = run.err
        return run.out


@pytest.fixture(params=["command", "HTTP"])
def send_list(request, cli, client, tmp_path):
    """A ListSender: the test runs once with the command, and once over HTTP. By default it goes from zone 3 to 4."""
    return ListSender(request.param, cli, client, tmp_path)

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
from passpunkt.core.atomic import STOPS
from passpunkt.web import create_app
from passpunkt.web.settings import Settings
from support import ZONES, RefusedError

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@dataclass
class Run:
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

    handlers = {stop: signal.getsignal(stop) for stop in STOPS}
    yield run
    for stop, handler in handlers.items():
        signal.signal(stop, handler)


@pytest.fixture(scope="session")
def client():
    return create_app(Settings()).test_client()


@pytest.fixture(scope="session")
def server():
    """Real gunicorn."""
    with harness.service("--workers", 2) as running:
        yield running


@pytest.fixture(params=["command", "HTTP"])
def door(request, cli, client, tmp_path):
    """A point list in, a point list out; a refusal raises RefusedError. `door.notes` holds what was said beside it."""

    def send(data, **options):
        data, options = data.encode() if isinstance(data, str) else data, ZONES | options
        if request.param == "HTTP":
            answer = client.post("/v1/transform/csv", query_string=options, data=data, content_type="text/csv")
            if answer.status_code != 200:
                assert 400 <= answer.status_code < 500
                raise RefusedError(answer.json["detail"])
            send.notes = " ".join(json.loads(answer.headers["X-Passpunkt-Notes"]))
            return answer.data
        (tmp_path / "in").write_bytes(data)
        flags = []
        for name, values in options.items():
            for value in values if isinstance(values, list) else [values]:
                flags.append("--" + {"source": "from", "target": "to"}.get(name, name.replace("_", "-")))
                flags += [] if value is True else [value]
        run = cli("transform", "in", *flags, code=None)
        if run.code:
            assert (run.code, run.out) == (1, b""), run.err
            raise RefusedError(run.err)
        send.notes = run.err
        return run.out

    return send

"""Everything that a client can rely on, as sorted lines of text: routes, options, JSON keys and Python signatures.

    python tests/interface.py > tests/data/interface/VERSION.txt

prints what the installed release adds to the recorded ones. A recorded file is never changed.
"""

import inspect
import json
import tempfile
from pathlib import Path

import click
from click.testing import CliRunner

import passpunkt
from passpunkt.cli import passpunkt as command
from passpunkt.web import create_app
from passpunkt.web.settings import Settings

TESTS = Path(__file__).parent
RECORDS, EXAMPLES = TESTS / "data/interface", TESTS.parent / "examples"
PASS_POINTS = TESTS / "data/format-1/pass-points.csv"
ZONES = "source=31467&target=31468"
POINT = {"id": "1", "east": 3588000, "north": 5569000}
CORNERS = {"A": (0, 0), "B": (80, 0), "C": (90, 70), "D": (0, 60), "E": (30, 30)}
OWN = [
    {"id": name, "source_east": east, "source_north": north, "target_east": east + 5, "target_north": north + 7}
    for name, (east, north) in CORNERS.items()
]
BLOCK = [{"id": name, "east": east, "north": north} for name, (east, north) in list(CORNERS.items())[:4]]
LIST = "id,east,north\n1,3588014.385,5569241.722\n2,5569241.722,3588014.385\n"
REQUESTS = {
    "point": (f"/v1/transform?{ZONES}&east=3588000&north=5569000", None),
    "degrees": ("/v1/transform?source=31467&target=4314&east=3588000&north=5569000", None),
    "bad point": (f"/v1/transform?{ZONES}&east=5569000&north=3588000", None),
    "no via": ("/v1/transform?source=31467&target=25832&east=3588000&north=5569000", None),
    "working": ("/v1/transform", {"via": "demo-synthetic", "method": "blass", "on_error": "flag", "points": [POINT]}),
    "own mesh": ("/v1/transform", {"pass_points": OWN, "points": [{"east": 20, "north": 20}]}),
    "own fit": ("/v1/transform", {"pass_points": OWN, "model": "affine", "points": [{"east": 20, "north": 20}]}),
    "preview": (f"/v1/preview?{ZONES}", LIST),
    "file": (f"/v1/transform/csv?{ZONES}&on_error=flag", LIST),
    "bad file": (f"/v1/transform/csv?{ZONES}", LIST),
    "fit": ("/v1/fit", PASS_POINTS.read_text()),
    "inspect": ("/v1/inspect", {"type": "Point", "coordinates": [10, 50]}),
    "divide": ("/v1/divide", {"block": BLOCK, "parallel_to": ["A", "B"], "shares": [1, 1]}),
    **{
        path: (path, None)
        for path in (
            *("/v1/systems?q=dhdn", "/v1/systems/31467", "/v1/vias?source=31467&target=25832", "/healthz", "/readyz"),
            *("/v1/tables", "/v1/tables/dhdn-gk3-gk4", "/v1/tables/demo-synthetic"),
        )
    },
}
COMMANDS = {
    "adjust": "adjust {examples}/jordan/hannover --radius 6383000 --distance Burg,Willmer",
    "stations": "adjust {examples}/jordan/station-angles.csv --stations",
    "town": "adjust {examples}/town/network",
    "join": "join {examples}/fields/north-west.csv {examples}/fields/north-east.csv "
    "--fixed {examples}/fields/fixed.csv",
    "chain": "chain --case free --length 9000 --link 1000 --sigma 1/4000 --bearing 52 --meet 7000,10",
    "divide": "divide {examples}/block.csv --parallel-to A,B --areas 2000",
    "mesh": "tables mesh {pass_points} -o {scratch}/mesh.json",
    "fit": "tables fit {pass_points} -o {scratch}/fit.json",
    "list": "tables list",
    "transform": "transform {examples}/points.csv --from 31467 --to 31468 -o {scratch}/out.csv",
}


def keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner, f"{path}[]")


def over_http():
    client = create_app(Settings()).test_client()
    spec = client.get("/openapi.json").json
    for path, methods in spec["paths"].items():
        for method, route in methods.items():
            yield (name := f"{method.upper()} {path}")
            for one in route.get("parameters", ()):
                yield f"{name} ?{one['name']}"
                yield from (f"{name} ?{one['name']}={value}" for value in one["schema"].get("enum", ()) if value)
            yield from (f"{name} takes {kind}" for kind in route.get("requestBody", {}).get("content", ()))
    yield from (f"POST /v1/transform member {name}" for name in spec["components"]["schemas"]["Batch"]["properties"])
    for name, (path, body) in REQUESTS.items():
        sent = {"json": body} if isinstance(body, dict) else {"data": body, "content_type": "text/csv"}
        answer = client.post(path, **sent) if body else client.get(path)
        if answer.status_code == 200 or name.startswith(("bad", "no")):
            yield from keys(answer.json, f"answer {name}: ")
            yield from (f"answer {name}: {header}" for header, _ in answer.headers if header.startswith("X-"))
    yield from (f"setting {name}" for name in vars(Settings()))


def flags(group, name):
    for one in group.params:
        for flag in one.opts if isinstance(one, click.Option) else ():
            yield f"{name} {flag}"
            yield from (f"{name} {flag} {value}" for value in getattr(one.type, "choices", ()))
    for own, inner in getattr(group, "commands", {}).items():
        yield from flags(inner, f"{name} {own}")


def printed():
    with tempfile.TemporaryDirectory() as scratch:
        for name, line in COMMANDS.items():
            words = [word.format(examples=EXAMPLES, pass_points=PASS_POINTS, scratch=scratch) for word in line.split()]
            run = CliRunner().invoke(command, [*words, "--json"])
            yield from keys(json.loads(run.stdout), f"--json {name}: ") if run.exit_code == 0 else ()


def signature(function, name):
    parameters = inspect.signature(function).parameters.values()
    for place, one in enumerate(parameters):
        if one.kind == one.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {one.name} in place {place}"
        if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY):
            yield f"{name} takes {one.name}" + ("" if one.default is one.empty else f"={one.default!r}")
    needed = [one.name for one in parameters if one.default is one.empty and "VAR" not in one.kind.name]
    yield f"{name} needs {needed}"


def in_python():
    for name in passpunkt.__all__:
        thing = getattr(passpunkt, name)
        if inspect.isclass(thing) and issubclass(thing, Exception):
            yield from (f"{name} is a {base.__name__}" for base in thing.__mro__)
        elif name != "Result":
            yield from signature(thing, name)
    transformer = passpunkt.Transformer(31467, 31468)
    yield from signature(transformer.transform, "Transformer.transform")
    for name, thing in (("Transformer", transformer), ("Result", transformer.transform(3588000, 5569000))):
        yield from (f"{name}.{member}" for member in dir(thing) if not member.startswith("_"))


def lines():
    return {*over_http(), *flags(command, "passpunkt"), *printed(), *in_python()}


def recorded():
    return {line for path in RECORDS.glob("*.txt") for line in path.read_text().splitlines()}


if __name__ == "__main__":
    print(*sorted(lines() - recorded()), sep="\n")

"""A process that holds one version of passpunkt and runs calls in it, one after another.

It is started as `python -m compare.worker FOLDER`, where FOLDER holds the package. Calls and answers are pickled over
its standard input and output. It uses only what a user has: the command, the HTTP routes and the public functions.
"""

import functools
import io
import itertools
import json
import os
import pickle
import re
import sys
import tempfile
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from compare.calls import (
    JSON_ANSWER,
    Answer,
    Call,
    Commands,
    Request,
    Status,
    TransformArrays,
    TransformFile,
    json_bytes,
)

UNKNOWN_TO_THE_COMMAND = re.compile(r"No such (option|command)|Invalid value for '[^']+': '[^']+' is not one of")
NOTE_HEADERS = ("X-Passpunkt-Notes", "X-Passpunkt-Remarks", "X-Passpunkt-Steps", "X-Passpunkt-Points")


@contextmanager
def captured(descriptor: int) -> Iterator[IO[bytes]]:
    """Send standard output (1) or standard error (2) to a temporary file for the time of the block."""
    original = os.dup(descriptor)
    with tempfile.TemporaryFile() as file:
        os.dup2(file.fileno(), descriptor)
        try:
            yield file
        finally:
            sys.stdout.flush()
            sys.stderr.flush()
            os.dup2(original, descriptor)
            os.close(original)


def written_to(file: IO[bytes]) -> bytes:
    """Return all that a captured stream has received so far."""
    sys.stdout.flush()
    sys.stderr.flush()
    file.seek(0)
    return file.read()


def exit_code_of(arguments: list[str]) -> object:
    """Run the command in this process, and return its exit code."""
    from passpunkt.cli import main

    sys.argv = ["passpunkt", *arguments]
    try:
        main()
    except SystemExit as stop:
        return stop.code or 0
    return 0


def run_commands(call: Commands) -> Answer:
    message = ""
    notes: list[str] = []
    warnings: list[str] = []
    for arguments in call.runs:
        with captured(1) as stdout, captured(2) as stderr:
            exit_code = exit_code_of(arguments)
            printed = written_to(stdout)
            said = written_to(stderr).decode(errors="replace")
        message += said
        if exit_code != 0:
            return Answer(status_of_failed_command(exit_code, message), message)
        if "--json" in arguments:
            Path(JSON_ANSWER).write_bytes(printed)
        else:
            message += printed.decode(errors="replace")
        notes += re.findall(r"(?m)^note: (.*)", said)
        warnings += re.findall(r"(?m)^warning: (.*)", said)
        if arguments[0] == "transform":
            # The last note is the closing line.
            del notes[-1:]
    return Answer(Status.DONE, message, notes=notes, warnings=warnings)


def answer_with_notes(message: str, texts: Sequence[str], remarks: Sequence[dict[str, Any]]) -> Answer:
    """Return the answer of a job that was done. `remarks` has the levels of the notes, if the version knows any."""
    answer = Answer(Status.DONE, message)
    for text, remark in itertools.zip_longest(texts, remarks):
        if remark and remark.get("level") == "warning":
            answer.warnings.append(text)
        else:
            answer.notes.append(text)
    return answer


def status_of_failed_command(exit_code: object, message: str) -> Status:
    if exit_code not in (1, 2) or "error: unexpected" in message:
        return Status.CRASHED
    if UNKNOWN_TO_THE_COMMAND.search(message):
        return Status.NOT_OFFERED
    return Status.REFUSED


@functools.cache
def http_client() -> Any:
    from passpunkt.web import create_app

    return create_app().test_client()


def form_part(name: str) -> tuple[IO[bytes], str]:
    path = Path(name)
    return io.BytesIO(path.read_bytes()), path.name


def run_request(call: Request) -> Answer:
    with ExitStack() as stack:
        log = stack.enter_context(captured(2))
        body: Any = None
        if call.body_file:
            body = Path(call.body_file).read_bytes()
        elif call.form_files:
            body = {part: form_part(name) for part, name in call.form_files.items()}
        response = http_client().open(
            call.path, method=call.method, query_string=call.query, data=body, content_type=call.content_type
        )
        stack.callback(response.close)
        content = response.get_data()
        logged = written_to(log).decode(errors="replace")

    if response.status_code == 200:
        Path(call.output).write_bytes(content)
        lines = [f"{name}: {response.headers[name]}" for name in NOTE_HEADERS if name in response.headers]
        return answer_with_notes("\n".join(lines), *notes_of_response(response.headers, content))
    if response.status_code >= 500:
        return Answer(Status.CRASHED, f"{logged}HTTP {response.status_code}")
    if response.status_code in (404, 405):
        return Answer(Status.NOT_OFFERED, f"HTTP {response.status_code}")
    Path(JSON_ANSWER).write_bytes(content)
    return Answer(Status.REFUSED, f"HTTP {response.status_code}: {json.loads(content).get('detail')}")


def notes_of_response(headers: Mapping[str, str], content: bytes) -> tuple[list[str], list[dict[str, Any]]]:
    """Return the notes and their remarks: from the headers of a file, or else from the members of a JSON answer."""
    if "X-Passpunkt-Notes" in headers:
        return json.loads(headers["X-Passpunkt-Notes"]), json.loads(headers.get("X-Passpunkt-Remarks", "[]"))
    document = json.loads(content)
    return document.get("notes", []), document.get("remarks", [])


def run_transform_file(call: TransformFile) -> Answer:
    import passpunkt

    if not hasattr(passpunkt, "transform_file"):
        return Answer(Status.NOT_OFFERED, "there is no passpunkt.transform_file")
    summary = passpunkt.transform_file(call.input, call.output, **call.options)
    return answer_with_notes("\n".join(summary["notes"]), summary["notes"], summary.get("remarks", []))


def run_transformer(call: TransformArrays) -> Answer:
    """Transform arrays, and write the result in the shape of an HTTP answer, so that one judge serves both."""
    import numpy as np

    import passpunkt

    options = dict(call.options)
    if call.fit_options is not None:
        if not hasattr(passpunkt, "fit"):
            return Answer(Status.NOT_OFFERED, "there is no passpunkt.fit")
        options["via"] = passpunkt.fit(**call.fit_options)
    arguments = json.loads(Path(call.arguments_file).read_bytes())
    if call.as_numpy:
        arguments = [np.array(values) for values in arguments]
    result = passpunkt.Transformer(**options).transform(*arguments)

    names = ("east", "north", "height")[: len(arguments)]
    columns = [np.atleast_1d(getattr(result, name)).tolist() for name in names]
    points = [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]
    Path(JSON_ANSWER).write_bytes(json_bytes({"points": points}))
    notes = getattr(result, "notes", ())
    return answer_with_notes("\n".join(notes), notes, getattr(result, "remarks", ()))


RUNNERS: dict[type, Any] = {
    Commands: run_commands,
    Request: run_request,
    TransformFile: run_transform_file,
    TransformArrays: run_transformer,
}


def answer_call(call: Call) -> Answer:
    from passpunkt import PasspunktError

    try:
        return RUNNERS[type(call)](call)
    except PasspunktError as error:
        return Answer(Status.REFUSED, str(error))
    except Exception:
        return Answer(Status.CRASHED, traceback.format_exc())


def run_job(call: Call, inputs: dict[str, bytes]) -> Answer:
    """Run a call in a new folder that holds its inputs, and return the answer with every new or changed file."""
    with tempfile.TemporaryDirectory(prefix="compare-") as temporary:
        folder = Path(temporary)
        for name, content in inputs.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        os.chdir(folder)
        answer = answer_call(call)
        os.chdir(folder.parent)

        outputs = {}
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder).as_posix()
            if path.is_file() and path.read_bytes() != inputs.get(name):
                outputs[name] = path.read_bytes()
    return replace(answer, outputs=outputs)


def import_problem(import_path: Path) -> str | None:
    """Import passpunkt from a folder, and say what is amiss if it is not that version with its compiled kernels."""
    sys.path.insert(0, str(import_path))
    version = run_commands(Commands([["--version"]])).message
    if "interpreted" in version:
        return f"the kernels in {import_path} are not compiled"
    for name, module in sys.modules.items():
        file = getattr(module, "__file__", None)
        if name.partition(".")[0] == "passpunkt" and file and not Path(file).is_relative_to(import_path):
            return f"{name} was imported from {file}, and not from {import_path}"
    return None


def serve(import_path: Path) -> None:
    """Report on the import, and then answer calls until the input ends."""
    # The product must find neither our calls on its standard input, nor our answers' pipe as its standard output.
    with os.fdopen(os.dup(0), "rb") as calls, os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        pickle.dump(import_problem(import_path), answers)
        answers.flush()
        while calls.peek(1):
            call, inputs = pickle.load(calls)
            pickle.dump(run_job(call, inputs), answers)
            answers.flush()


if __name__ == "__main__":
    serve(Path(sys.argv[1]))

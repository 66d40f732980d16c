"""What a worker is asked to do, and what it answers.

Workers import this module beside an old release, so it uses the standard library alone.
"""

import enum
import json
import shlex
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

JSON_ANSWER = "answer.json"
"""The name of a JSON answer among the outputs, whether it came over HTTP, from Python or from `--json`."""

Options = dict[str, Any]
"""A job's options, spelt as over HTTP and in Python: `source`, `zone_column`."""


@dataclass(frozen=True)
class Commands:
    """One or more runs of the command. Each has its arguments, and the first that fails ends them."""

    runs: list[list[str]]

    def __str__(self) -> str:
        return " && ".join(shlex.join(["passpunkt", *arguments]) for arguments in self.runs)


@dataclass(frozen=True)
class Request:
    """An HTTP request. Its body is a file of the job, or several of them as the parts of a form."""

    method: str
    path: str
    query: Options = field(default_factory=dict)
    body_file: str | None = None
    content_type: str | None = None
    form_files: dict[str, str] = field(default_factory=dict)
    output: str = JSON_ANSWER

    def __str__(self) -> str:
        line = f"{self.method} {self.path}?{urlencode(self.query, doseq=True)}".removesuffix("?")
        if self.body_file:
            return f"{line} with the body {self.body_file} as {self.content_type}"
        if self.form_files:
            return f"{line} with the parts {self.form_files}"
        return line


@dataclass(frozen=True)
class TransformFile:
    """A call of `passpunkt.transform_file`."""

    input: str
    output: str
    options: Options

    def __str__(self) -> str:
        return f"passpunkt.transform_file({self.input!r}, {self.output!r}, **{self.options})"


@dataclass(frozen=True)
class TransformArrays:
    """A call of `passpunkt.Transformer.transform`, with the arguments that a JSON file lists.

    With `fit_options`, the transformer goes through `passpunkt.fit(**fit_options)`.
    """

    arguments_file: str
    options: Options
    as_numpy: bool = False
    fit_options: Options | None = None

    def __str__(self) -> str:
        arguments = f"**{self.options}"
        if self.fit_options is not None:
            arguments += f", via=passpunkt.fit(**{self.fit_options})"
        return f"passpunkt.Transformer({arguments}).transform(*json.load(open({self.arguments_file!r})))"


Call = Commands | Request | TransformFile | TransformArrays


class Status(enum.Enum):
    DONE = "done"
    REFUSED = "refused"
    CRASHED = "crashed"
    NOT_OFFERED = "not offered"


@dataclass(frozen=True)
class Answer:
    """What one version made of a job, before anyone has judged it."""

    status: Status
    message: str = ""
    """Its notes, its refusal or its traceback."""
    outputs: dict[str, bytes] = field(default_factory=dict)
    """The files that it wrote, by their paths in the job's folder."""
    notes: list[str] = field(default_factory=list)
    """The notes beside a result, without its warnings and the command's closing line."""
    warnings: list[str] = field(default_factory=list)
    """A release that knows no levels has none."""


def json_bytes(document: object) -> bytes:
    return json.dumps(document, ensure_ascii=False).encode()

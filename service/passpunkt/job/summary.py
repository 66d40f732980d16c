"""The one summary of a job. The closing line, JSON, the page and the protocol's first page all render it."""

from collections.abc import Iterable
from typing import TypedDict

from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import render_text, translate
from passpunkt.pipeline.points import StepRecord

_CHECKSUM_DIGITS = 8
"""How much of a checksum one line shows."""
_MAX_FILES_IN_A_LINE = 4


class JobSummary(TypedDict):
    """What was done, as JSON."""

    source: str | None
    """With its heights, such as EPSG:4937. None for a site grid."""
    further_sources: list[str]
    """The others, if the data has several systems."""
    target: str | None
    """With its heights only if the results are known to be in them."""
    method: list[str]
    """The steps that ran, in words."""
    files: list[Fingerprint]
    """Each table and grid that the steps used."""
    accuracy: float | None
    """The worst of any position, in metres. None if some position has none, or if there is no position."""
    height_accuracy: float | None
    """The same for the heights. None too if no height was changed."""


def describe_step(step: StepRecord) -> str:
    """Return a step's method and its table, operation or systems, in the current language."""
    subject = step.get("table") or step.get("operation") or render_text("{source} to {target}", **step)
    details = [translate(step["model"])] if step.get("model") else []
    if step.get("residuals") not in (None, "none"):
        details.append(render_text("residuals by {way}", way=step["residuals"]))
    if step.get("inverse"):
        details.append(render_text("inverse"))
    name = f"{translate(step['method'])} {subject}"
    return f"{name} ({', '.join(details)})" if details else name


def files_of(steps: Iterable[StepRecord]) -> list[Fingerprint]:
    """Return the tables and grids that some steps used, each once. A table has its name, and a grid its file's."""
    files: list[Fingerprint] = []
    for step in steps:
        of_table = [Fingerprint(name=step["table"], sha256=step["sha256"])] if step.get("sha256") else []
        files += [file for file in step.get("files") or of_table if file not in files]
    return files


def describe_files(files: list[Fingerprint]) -> str:
    """Return the first few files, each with the beginning of its checksum."""
    entries = [f"{file['name']} {file['sha256'][:_CHECKSUM_DIGITS]}" for file in files[:_MAX_FILES_IN_A_LINE]]
    if len(files) > _MAX_FILES_IN_A_LINE:
        entries.append("...")
    return ", ".join(entries)


def format_length(metres: float) -> str:
    """Return a length as text: in metres from a decimetre upwards, and else in millimetres."""
    if metres >= 0.1:
        return f"{metres:.3f} m"
    decimals = 1 if metres >= 1e-4 else 3
    return f"{metres * 1000:.{decimals}f} mm"

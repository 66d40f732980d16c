"""What a job did. The command, the HTTP service and the Python interface only render it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, TypedDict

from passpunkt import __version__
from passpunkt.checks.extent import Extent, Place
from passpunkt.checks.heights import HeightFigures, merge_height_figures
from passpunkt.checks.leftovers import LeftoverSearch
from passpunkt.core.errors import refuse_warnings
from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import (
    MAX_LISTED,
    Note,
    WarningNote,
    counted,
    join_notes,
    notes_to_dict,
    quoted_list,
    render_text,
)
from passpunkt.crs import System
from passpunkt.job.summary import JobSummary, describe_files, describe_step, files_of, format_length
from passpunkt.options import Options
from passpunkt.options.groups import FilingOptions
from passpunkt.pipeline.points import StepRecord
from passpunkt.routing.route import Route, extrapolated_warning, flagged_warning

if TYPE_CHECKING:
    from passpunkt.checks.audit import Audit
    from passpunkt.vias.new_table import NewTable

_MAX_DROPPED = 10_000
"""How many of the things that were left out a protocol lists."""
_MAX_DROPPED_IN_A_WARNING = 3


class LayerCount(TypedDict):
    """The size of one layer, as JSON."""

    name: str
    declared: str | None
    """The code of the system that the file declares for it."""
    features: int
    positions: int


def dropped_warning(first: Sequence[Note], count: int, has_protocol: bool = True) -> WarningNote:
    """Return the warning that so many rows, features or entities were left out, with the first of them.

    `has_protocol` says whether the job is of a kind that can have a protocol, which lists the others.
    """
    listed = join_notes(first[:_MAX_DROPPED_IN_A_WARNING])
    if count <= _MAX_DROPPED_IN_A_WARNING:
        return WarningNote("left out: {listed}", code="dropped", listed=listed)
    if has_protocol:
        return WarningNote(
            "left out {count:,}, which the protocol lists. The first: {listed}",
            code="dropped",
            count=count,
            listed=listed,
        )
    return WarningNote("left out {count:,}. The first: {listed}", code="dropped", count=count, listed=listed)


def _describe_accuracy(metres: float | None) -> str:
    if metres is None:
        return render_text("accuracy unknown")
    return render_text("worst accuracy {worst}", worst=format_length(metres))


@dataclass
class Outcome:
    """What the transformation of a file, or of many files, did: its steps, its counts and its notes."""

    options: Options
    format: str = ""
    """The format's name, such as `a shapefile`."""
    suffix: str = ""
    """The result's usual extension, with its dot."""
    media_type: str = ""
    """The result's media type."""
    step_records: list[StepRecord] = field(default_factory=list)
    """The steps that ran."""
    notes: list[Note] = field(default_factory=list)
    points: int = 0
    """The number of positions, or of a list's rows. It includes those that were refused or extrapolated."""
    refused: int = 0
    extrapolated: int = 0
    layers: dict[tuple[str, str | None], LayerCount] = field(default_factory=dict)
    """The size of each layer, by its name and the code of its declared system."""
    routes: list[Route] = field(default_factory=list)
    extent: Extent = field(default_factory=Extent)
    leftovers: LeftoverSearch = field(default_factory=LeftoverSearch)
    place: Place | None = None
    """The town near which the results lie."""
    heights: HeightFigures | None = None
    """By how much the heights changed, if they did."""
    table: "NewTable | None" = None
    """The table that was made of the job's own pass points."""
    audit: "Audit | None" = None
    """The figures for a protocol. Like the fingerprints below, they are gathered only if one is asked for."""
    inputs: list[Fingerprint] = field(default_factory=list)
    outputs: list[Fingerprint] = field(default_factory=list)
    failed: dict[str, Note] = field(default_factory=dict)
    """Among many files, the names of those without a result, and the cause for each."""
    dropped: list[Note] = field(default_factory=list)
    """Under `on_error=drop`, the first of the rows, features or entities that were left out: each place and cause."""
    dropped_count: int = 0
    _similar_notes: dict[tuple[str, str, str], set[Note]] = field(default_factory=dict)
    """All notes that were added, by their code, template and level."""

    def note(self, *notes: Note) -> None:
        """Add notes, each of them once. Of notes that differ only in their values, the first few are kept."""
        for note in notes:
            similar = self._similar_notes.setdefault((note.code, note.template, note.level), set())
            if note in similar:
                continue
            similar.add(note)
            if len(similar) <= MAX_LISTED:
                self.notes.append(note)

    def drop(self, what: Note) -> None:
        """Record that something is left out of the result. The note says where it stood, and why."""
        self.dropped_count += 1
        if len(self.dropped) < _MAX_DROPPED:
            self.dropped.append(what)

    def add_file(self, other: "Outcome", name: str) -> None:
        """Add the outcome of one of many files, except for its notes. `name` is that file's."""
        formats = [*self.format.split(" and "), other.format]
        all_formats = " and ".join(dict.fromkeys(filter(None, formats)))
        # The name of an archive's format is a note, which can be translated only as long as it stands alone.
        self.format = other.format if other.format == all_formats else all_formats
        self.step_records += [step for step in other.step_records if step not in self.step_records]
        self.routes += [route for route in other.routes if route not in self.routes]
        self.points += other.points
        self.refused += other.refused
        self.dropped += [note.at(name) for note in other.dropped[: _MAX_DROPPED - len(self.dropped)]]
        self.dropped_count += other.dropped_count
        self.extrapolated += other.extrapolated
        for (layer_name, declared), count in other.layers.items():
            full_name = f"{name}: {layer_name}"
            self.layers[full_name, declared] = count | {"name": full_name}
        self.inputs = self.inputs + other.inputs
        self.outputs = self.outputs + other.outputs
        self.heights = merge_height_figures(self.heights, other.heights)
        self.extent.merge(other.extent)

    def summarise_similar_notes(self) -> None:
        """Replace each kind of note that came too often by the first of them, with the number of the others."""
        for similar in self._similar_notes.values():
            if len(similar) <= MAX_LISTED:
                continue
            first = next(note for note in self.notes if note in similar)
            summary = Note("{note} (and {more:,} more like it)", code=first.code, note=first, more=len(similar) - 1)
            remaining = [note for note in self.notes if note is first or note not in similar]
            self.notes = [summary if note is first else note for note in remaining]

    def conclude(self) -> None:
        """Add the warnings that follow from the counts of a finished job. Under `strict`, any warning refuses it."""
        if self.dropped_count:
            self.note(dropped_warning(self.dropped, self.dropped_count))
        elif self.refused:
            self.note(flagged_warning(self.refused))
        if self.extrapolated and all(note.code != "extrapolated" for note in self.notes):
            self.note(extrapolated_warning(self.extrapolated))
        if self.audit and self.audit.became_invalid:
            warning = WarningNote(
                "{polygons} became invalid: {invalid}",
                code="became-invalid",
                polygons=counted(self.audit.became_invalid, "polygon"),
                invalid=quoted_list(self.audit.became_invalid_names),
            )
            self.note(warning)
        if self.options.strict:
            refuse_warnings(self.notes)

    @property
    def shown_notes(self) -> list[Note]:
        """The notes that go with the result. The protocol has all, even under `quiet`."""
        return [note for note in self.notes if note.is_warning or not self.options.quiet]

    @property
    def sources(self) -> list[System]:
        """The systems of the layers, each once."""
        return list({route.source.full_code: route.source for route in self.routes if route.source}.values())

    @property
    def target(self) -> System | None:
        """The system that the results are known to be in. It has heights only if every route reaches those."""
        systems = [route.result_system for route in self.routes if route.result_system]
        return next((system for system in systems if system.vertical is None), systems[0] if systems else None)

    @property
    def summary(self) -> JobSummary:
        has_accuracy = self.points > self.refused and not math.isnan(self.extent.worst_accuracy)
        return JobSummary(
            source=self.sources[0].full_code if self.sources else None,
            further_sources=[source.full_code for source in self.sources[1:]],
            target=self.target.full_code if self.target else None,
            method=list(map(describe_step, self.step_records)),
            files=files_of(self.step_records),
            accuracy=self.extent.worst_accuracy if has_accuracy else None,
            height_accuracy=self.heights["worst_accuracy"] if self.heights else None,
        )

    @property
    def closing_line(self) -> str:
        """The summary as one line, in the current language."""
        summary = self.summary
        parts = [self._describe_points_and_steps()]
        if self.sources and self.target:
            sources = ", ".join(source.full_label for source in self.sources[:MAX_LISTED])
            parts.append(render_text("from {source} to {target}", source=sources, target=self.target.full_label))
        if summary["files"]:
            parts.append(f"SHA-256 {describe_files(summary['files'])}")
        if self.place:
            parts.append(render_text("{distance_km:.0f} km from {name} ({country})", **self.place))
        if self.points > self.refused:
            parts.append(_describe_accuracy(summary["accuracy"]))
        if self.heights:
            accuracy = summary["height_accuracy"]
            parts.append(
                render_text(
                    "heights changed by {least:.3f} to {largest:.3f} m, accuracy {accuracy}",
                    least=self.heights["least"],
                    largest=self.heights["largest"],
                    accuracy="unknown" if accuracy is None else format_length(accuracy),
                )
            )
        return "; ".join(parts)

    def _describe_points_and_steps(self) -> str:
        points = counted(self.points, "point")
        steps = ", ".join(map(describe_step, self.step_records)) or "no step"
        if self.refused:
            return render_text(
                "{points}, {refused:,} of them refused, by {steps}", points=points, refused=self.refused, steps=steps
            )
        return render_text("{points} by {steps}", points=points, steps=steps)

    @property
    def fingerprints(self) -> dict[str, list[Fingerprint]]:
        """The fingerprints of the inputs, the outputs and the tables, as JSON."""
        pass_point_files = self.table.record.inputs if self.table else []
        return {
            "inputs": self.inputs + pass_point_files,
            "outputs": self.outputs,
            "tables": files_of(self.step_records),
        }

    @property
    def given_options(self) -> dict[str, Any]:
        """The options that the caller gave, as JSON. Those that the systems and the steps show are left out."""
        left_out = {"source", "target", "via", *(option.name for option in FilingOptions.declared())}
        return {name: value for name, value in self.options.stated.items() if name not in left_out}

    def to_dict(self) -> dict[str, Any]:
        """Return the protocol as JSON. Without an audit it has the counts, the steps and the notes alone."""
        summary = self.summary
        protocol: dict[str, Any] = {
            "version": __version__,
            "date": date.today().isoformat(),
            "format": str(self.format),
            "source": summary["source"],
            "target": summary["target"],
            "summary": summary,
            "steps": self.step_records,
            **notes_to_dict(self.shown_notes),
            "points": self.points,
            "refused": self.refused,
            "extrapolated": self.extrapolated,
            "place": self.place,
            "heights": self.heights,
            "failed": [{"name": name, **cause.remark} for name, cause in self.failed.items()],
            "dropped": [note.remark for note in self.dropped],
            "layers": list(self.layers.values()),
            "pass_points": self.table.summary if self.table else None,
        }
        if self.audit is None:
            return protocol
        return protocol | self.fingerprints | {"options": self.given_options} | self.audit.to_dict()

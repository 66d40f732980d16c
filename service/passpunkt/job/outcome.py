"""What a job did. Each door only renders it."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Any, TypedDict

from passpunkt import __version__
from passpunkt.checks.extent import Extent, Place
from passpunkt.checks.heights import HeightFigures, joined_heights
from passpunkt.checks.leftovers import Leftovers
from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import MOST_LISTED, Note, counted, notes_to_dict, translate, words
from passpunkt.options import Options
from passpunkt.options.groups import FilingOptions
from passpunkt.pipeline.points import StepRecord
from passpunkt.routing.route import Route

if TYPE_CHECKING:
    from passpunkt.checks.audit import Audit
    from passpunkt.vias.new_table import NewTable


class LayerCount(TypedDict):
    name: str
    declared: str | None
    features: int
    positions: int


def step_name(step: StepRecord) -> str:
    name = step.get("table") or step.get("operation") or words("{source} to {target}", **step)
    return f"{translate(step['method'])} {name}" + (f" ({words('inverse')})" if step.get("inverse") else "")


def length(metres: float) -> str:
    return f"{metres:.3f} m" if metres >= 0.1 else f"{metres * 1000:.{1 if metres >= 1e-4 else 3}f} mm"


@dataclass
class Outcome:
    options: Options
    format: str = ""
    suffix: str = ""
    media_type: str = ""
    """Of the result."""
    steps: list[StepRecord] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    points: int = 0
    refused: int = 0
    extrapolated: int = 0
    layers: dict[tuple[str, str | None], LayerCount] = field(default_factory=dict)
    """By name and declared system."""
    routes: list[Route] = field(default_factory=list)
    extent: Extent = field(default_factory=Extent)
    leftovers: Leftovers = field(default_factory=Leftovers)
    place: Place | None = None
    heights: HeightFigures | None = None
    table: "NewTable | None" = None
    """What was made of the job's own pass points."""
    audit: "Audit | None" = None
    """For a protocol, like the fingerprints."""
    inputs: list[Fingerprint] = field(default_factory=list)
    outputs: list[Fingerprint] = field(default_factory=list)

    failed: dict[str, Note] = field(default_factory=dict)
    """Among many files, those without a result."""
    _alike: dict[tuple[str, str], set[Note]] = field(default_factory=dict)

    def note(self, *notes: Note) -> None:
        """Of notes that differ only in their values, the first few are kept."""
        for note in notes:
            alike = self._alike.setdefault((note.code, note.template), set())
            if note not in alike:
                alike.add(note)
                self.notes += [note] if len(alike) <= MOST_LISTED else []

    def take_in(self, other: "Outcome", name: str) -> None:
        """Add one of many files, but for its notes."""
        self.format = " and ".join(dict.fromkeys(filter(None, [*self.format.split(" and "), other.format])))
        self.steps += [step for step in other.steps if step not in self.steps]
        self.routes += [route for route in other.routes if route not in self.routes]
        self.points, self.refused = self.points + other.points, self.refused + other.refused
        self.extrapolated += other.extrapolated
        for (layer, declared), count in other.layers.items():
            self.layers[f"{name}: {layer}", declared] = count | {"name": f"{name}: {layer}"}
        self.inputs, self.outputs = self.inputs + other.inputs, self.outputs + other.outputs
        self.heights = joined_heights(self.heights, other.heights)
        self.extent.take_in(other.extent)

    def count_like_notes(self) -> None:
        """Let one note stand for each kind that came too often."""
        for alike in (alike for alike in self._alike.values() if len(alike) > MOST_LISTED):
            first = next(note for note in self.notes if note in alike)
            one = Note("{note} (and {more:,} more like it)", code=first.code, note=first, more=len(alike) - 1)
            self.notes = [one if note is first else note for note in self.notes if note is first or note not in alike]

    @property
    def closing_line(self) -> str:
        points, steps = counted(self.points, "point"), ", ".join(map(step_name, self.steps)) or "no step"
        parts = [words("{points} by {steps}", points=points, steps=steps)]
        if self.refused:
            parts = [
                words(
                    "{points}, {refused:,} of them refused, by {steps}",
                    points=points,
                    refused=self.refused,
                    steps=steps,
                )
            ]
        if place := self.place:
            parts.append(words("{distance_km:.0f} km from {name} ({country})", **place))
        if self.points > self.refused:
            worst = self.extent.worst
            parts.append(
                words("accuracy unknown") if math.isnan(worst) else words("worst accuracy {worst}", worst=length(worst))
            )
        if self.heights:
            parts.append(words("heights changed by {least:.3f} to {largest:.3f} m", **self.heights))
        return "; ".join(parts)

    @property
    def files(self) -> dict[str, list[Fingerprint]]:
        tables = [Fingerprint(name=step["table"], sha256=step["sha256"]) for step in self.steps if step.get("sha256")]
        inputs = self.inputs + (self.table.document["inputs"] if self.table else [])
        return {"inputs": inputs, "outputs": self.outputs, "tables": tables}

    @property
    def stated(self) -> dict[str, Any]:
        """The options that the systems and the steps do not show."""
        return {
            name: value
            for name, value in self.options.stated.items()
            if name not in ("source", "target", "via", *(one.name for one in FilingOptions.declared()))
        }

    def to_dict(self) -> dict[str, Any]:
        """The protocol as JSON. Without an audit it has the counts, steps and notes alone."""
        source = next((route.source.code for route in self.routes if route.source), None)
        target = next((route.target.code for route in self.routes if route.target), None)
        found: dict[str, Any] = {"version": __version__, "date": date.today().isoformat(), "format": self.format}
        found |= {"source": source, "target": target, "steps": self.steps, **notes_to_dict(self.notes)}
        found |= {
            "points": self.points,
            "refused": self.refused,
            "extrapolated": self.extrapolated,
            "place": self.place,
            "heights": self.heights,
            "failed": [{"name": name, **cause.remark} for name, cause in self.failed.items()],
        }
        found |= {"layers": list(self.layers.values()), "pass_points": self.table and self.table.summary}
        return found | self.files | {"options": self.stated} | self.audit.to_dict() if self.audit else found

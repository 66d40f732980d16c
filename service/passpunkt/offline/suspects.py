"""Suspects as a table records them, each with its likely cause; and what a set of pass points cannot show.

The thresholds are our own choice.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import rms
from passpunkt.core.notes import Note, quoted_list
from passpunkt.crs import System
from passpunkt.numerics.fits.models import TERMS, UNKNOWNS, are_collinear, fit_linear_map, rms_misfit
from passpunkt.numerics.fits.problem import Suspect
from passpunkt.numerics.fits.sheet_step import SheetStep
from passpunkt.tables import sentences
from passpunkt.tables.document import Document
from passpunkt.tables.pass_points import ProjectedPassPoints
from passpunkt.tables.planes import convert_positions
from passpunkt.tables.record import SuspectRecord

_EXPLAINED_WITHIN = 4.0
"""Standard deviations within which a cause must account for the error."""
_MAX_UNEXPLAINED = 0.25
"""The share of the error that a cause may leave, however large the standard deviation is."""
_LEAST_FOR_DIGITS = 30.0
"""Standard deviations from which an error is unlikely to match exchanged digits by chance."""
_WORST_CREDIBLE_MISFIT = 1e-3
"""A share of the pass points' extent. No survey is so bad: beyond it, the pass points or the model are wrong."""


class _Side(NamedTuple):
    """A suspect's position in one of the two surveys."""

    name: str
    given: complex
    system: System | None
    plane: System | None
    on_plane: complex
    effect: complex
    """The factor by which a correction of this position shows in the suspect's error."""


def findings_to_dict(suspects: list[SuspectRecord], cautions: list[Note]) -> Document:
    """Return a document's members `suspects` and `cautions`, which hold notes as English sentences."""
    return {"suspects": [suspect.to_dict() for suspect in suspects], "cautions": [str(note) for note in cautions]}


def describe_suspects(points: ProjectedPassPoints, suspects: list[Suspect]) -> list[SuspectRecord]:
    """Return the records of suspects in the plane, each with its likely cause if one is recognised."""
    return [
        SuspectRecord(
            id=points.used.ids[suspect.index],
            standardised=suspect.standardised,
            east=-suspect.error.imag,
            north=-suspect.error.real,
            cause=_find_exchanged_id(points, suspect, suspects) or _find_exchanged_digits(points, suspect, suspects),
        )
        for suspect in suspects
    ]


def describe_height_suspects(points: ProjectedPassPoints, suspects: list[Suspect]) -> list[SuspectRecord]:
    """Return the records of suspects among heights."""
    return [
        SuspectRecord(
            id=points.used.ids[suspect.index],
            standardised=suspect.standardised,
            east=0.0,
            north=0.0,
            height=-suspect.error.real,
            cause=sentences.wrong_height(f"{-suspect.error.real:+.3f}"),
        )
        for suspect in suspects
    ]


def describe_step(points: ProjectedPassPoints, step: SheetStep) -> Note:
    """Return the caution for a step between two map sheets."""
    return sentences.sheet_step(
        east=f"{step.size.imag:+.2f}",
        north=f"{step.size.real:+.2f}",
        near_ids=quoted_list(points.used.ids_at(np.flatnonzero(~step.is_beyond))),
        far_ids=quoted_list(points.used.ids_at(np.flatnonzero(step.is_beyond))),
        sigma_in_cm=f"{step.sigma * 100:.1f}",
    )


def find_cautions(points: ProjectedPassPoints, suspects: list[Suspect]) -> list[Note]:
    """Return what every use of a mesh or a plane fit must say, besides its suspects."""
    recipe, count = points.recipe, points.count
    source, target = points.source_on_plane, points.target_on_plane
    model = "helmert" if recipe.model == "mesh" else recipe.model
    cautions = []
    if 2 * count == UNKNOWNS[model]:
        cautions.append(sentences.no_redundancy(str(count)))
    elif count < TERMS[model] + 2:
        cautions.append(sentences.too_few_pass_points(str(count)))

    misfit = rms_misfit(source, target, model)
    # A mesh of many points is meant for what no similarity fits.
    model_should_fit = recipe.model != "mesh" or count < 2 * UNKNOWNS[model]
    if model_should_fit and not suspects and misfit > _WORST_CREDIBLE_MISFIT * rms(target - target.mean()):
        cautions.append(sentences.disagreement(f"{misfit:.3g}"))
    if are_collinear(source) and not (recipe.source and recipe.target):
        cautions.append(sentences.collinear_pass_points())
    return cautions


def _tolerance(suspect: Suspect) -> float:
    """Return the metres within which a cause must account for a suspect's error."""
    return min(_EXPLAINED_WITHIN / suspect.standardised, _MAX_UNEXPLAINED) * abs(suspect.error)


def _find_exchanged_id(points: ProjectedPassPoints, suspect: Suspect, all_suspects: list[Suspect]) -> Note | None:
    """Return the cause if another suspect's target lies where this one's is predicted."""
    targets = points.target_on_plane
    predicted = targets[suspect.index] + suspect.error
    for other in all_suspects:
        if other.index != suspect.index and abs(targets[other.index] - predicted) < 2 * _tolerance(suspect):
            return sentences.exchanged_id(points.used.ids[other.index])
    return None


def _find_exchanged_digits(points: ProjectedPassPoints, suspect: Suspect, all_suspects: list[Suspect]) -> Note | None:
    """Return the cause if exchanging two neighbouring digits in one of its four coordinates removes its error."""
    if suspect.standardised < _LEAST_FOR_DIGITS:
        return None
    for side in _sides_of(points, suspect, all_suspects):
        for axis, direction, value in (("east", 1j, side.given.imag), ("north", 1, side.given.real)):
            candidates = np.array(list(_with_digits_exchanged(value)))
            corrected = convert_positions(side.given + direction * (candidates - value), side.system, side.plane)
            explained_errors = (corrected - side.on_plane) * side.effect
            fitting = candidates[np.abs(explained_errors - suspect.error) < _tolerance(suspect)]
            if len(fitting):
                return sentences.exchanged_digits(side.name, axis, f"{fitting[0]:.3f}")
    return None


def _sides_of(points: ProjectedPassPoints, suspect: Suspect, all_suspects: list[Suspect]) -> tuple[_Side, _Side]:
    """Return a suspect's position in the target, and in the source."""
    recipe, used = points.recipe, points.used
    source, target = points.source_on_plane, points.target_on_plane
    source_plane, target_plane = points.planes
    row = suspect.index
    suspect_rows = [other.index for other in all_suspects]
    similarity = fit_linear_map(np.delete(source, suspect_rows), np.delete(target, suspect_rows), "helmert")
    return (
        _Side("target", complex(used.target[row]), recipe.target, target_plane, target[row], 1),
        _Side("source", complex(used.source[row]), recipe.source, source_plane, source[row], -similarity.a),
    )


def _with_digits_exchanged(value: float) -> Iterator[float]:
    """Yield the value, to three decimals, with each pair of neighbouring digits exchanged in turn."""
    text = f"{value:.3f}"
    digit_indices = [index for index, character in enumerate(text) if character.isdigit()]
    for first, second in pairwise(digit_indices):
        characters = list(text)
        characters[first], characters[second] = characters[second], characters[first]
        yield float("".join(characters))

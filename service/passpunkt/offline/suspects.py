"""Suspects as a table records them, each with its likely cause; and what a set of pass points cannot show."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from passpunkt.core.arrays import rms
from passpunkt.core.notes import quoted_list
from passpunkt.numerics.fits.models import UNKNOWNS, in_line, least_squares
from passpunkt.numerics.fits.snooping import SheetStep, Suspect
from passpunkt.tables.document import Document
from passpunkt.tables.pass_points import ProjectedPassPoints, convert_positions

_EXPLAINED = 4.0
"""Standard deviations within which a cause must account for the error."""
_PLAIN = 30.0
"""Standard deviations from which an error is unlikely to match exchanged digits by chance."""
_DISAGREE = 1e-3
"""Of their extent. No survey is so bad: beyond it, something is wrong with the pass points or the model."""


def suspect_members(prepared: ProjectedPassPoints, suspects: list[Suspect]) -> list[Document]:
    """East and north say by how much the given target is off."""
    ids = prepared.used.ids
    return [
        {"id": ids[one.index], "standardised": one.standardised, "east": -one.error.imag, "north": -one.error.real}
        | {"cause": _exchanged_id(prepared, one, suspects) or _exchanged_digits(prepared, one, suspects)}
        for one in suspects
    ]


def height_suspects(prepared: ProjectedPassPoints, suspects: list[Suspect]) -> list[Document]:
    return [
        {"id": prepared.used.ids[one.index], "standardised": one.standardised, "east": 0.0, "north": 0.0}
        | {"height": -one.error.real, "cause": f"its height is off by {-one.error.real:+.3f} m"}
        for one in suspects
    ]


def step_caution(prepared: ProjectedPassPoints, step: SheetStep) -> str:
    near, far = (quoted_list(prepared.used.at(np.flatnonzero(side)).ids) for side in (~step.beyond, step.beyond))
    return (
        f"there is a step of {step.size.imag:+.2f} east, {step.size.real:+.2f} north from the points {near} to the "
        f"points {far}, as between two map sheets; with it the sigma is {step.sigma * 100:.1f} cm, so fit each side "
        f"alone"
    )


def _tolerance(one: Suspect) -> float:
    return min(_EXPLAINED / one.standardised, 0.25) * abs(one.error)


def _exchanged_id(prepared: ProjectedPassPoints, one: Suspect, suspects: list[Suspect]) -> str | None:
    predicted = prepared.end[one.index] + one.error
    partners = (other.index for other in suspects if abs(prepared.end[other.index] - predicted) < 2 * _tolerance(one))
    partner = next((index for index in partners if index != one.index), None)
    return None if partner is None else f"its id seems to be exchanged with {prepared.used.ids[partner]}"


def _with_digits_exchanged(value: float) -> Iterator[float]:
    text = f"{value:.3f}"
    places = [place for place, letter in enumerate(text) if letter.isdigit()]
    for one, other in pairwise(places):
        letters = list(text)
        letters[one], letters[other] = letters[other], letters[one]
        yield float("".join(letters))


def _exchanged_digits(prepared: ProjectedPassPoints, one: Suspect, suspects: list[Suspect]) -> str | None:
    if one.standardised < _PLAIN:
        return None
    recipe, row, others = prepared.recipe, one.index, [suspect.index for suspect in suspects]
    turn = least_squares(np.delete(prepared.start, others), np.delete(prepared.end, others), "helmert").a
    sides = (
        ("target", complex(prepared.used.target[row]), recipe.target, prepared.planes[1], prepared.end[row], 1),
        ("source", complex(prepared.used.source[row]), recipe.source, prepared.planes[0], prepared.start[row], -turn),
    )
    for side, given, system, on_plane, before, effect in sides:
        for axis, unit, value in (("east", 1j, given.imag), ("north", 1, given.real)):
            values = np.array(list(_with_digits_exchanged(value)))
            changes = (convert_positions(given + unit * (values - value), system, on_plane) - before) * effect
            if len(fitting := values[np.abs(changes - one.error) < _tolerance(one)]):
                return f"two digits seem to be exchanged: its {side} {axis} would fit as {fitting[0]:.3f}"
    return None


def cautions(prepared: ProjectedPassPoints, suspects: list[Suspect]) -> list[str]:
    """What every use of the table must say, besides its suspects."""
    model = "helmert" if prepared.recipe.model == "mesh" else prepared.recipe.model
    start, end = prepared.start, prepared.end
    count, found = len(start), []
    if 2 * count == UNKNOWNS[model]:
        found.append(f"nothing checks the transformation: {count} pass points are too few to find a blunder")
    elif count < 4 + (model == "affine"):
        found.append(f"{count} pass points are too few to locate a blunder; one would show only in the residuals")
    misfit = rms(least_squares(start, end, model).forward(start) - end)
    # A mesh of many points is meant for what no similarity fits.
    judged = prepared.recipe.model != "mesh" or count < 2 * UNKNOWNS[model]
    if judged and not suspects and misfit > _DISAGREE * rms(end - end.mean()):
        found.append(
            f"the pass points disagree by {misfit:.3g} m, and no single one can be blamed: check them and the model"
        )
    if in_line(start) and not (prepared.recipe.source and prepared.recipe.target):
        found.append("the pass points lie in line, so they cannot show whether east and north are swapped on one side")
    return found

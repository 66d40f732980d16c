"""The sigmas and heights beside the coordinates of pass points."""

import re
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.notes import Note
from passpunkt.formats.lists.heights import NumberColumn, likely_heights, stated_length_unit, style_of
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.reader import Rows
from passpunkt.text import names
from passpunkt.text.vocabulary import METRES

_SIDES = {
    "source": re.compile("source|src|old|alte?|from|start|1"),
    "target": re.compile("target|dst|new|neue?|to|ziel|2"),
}
_SIGMA = re.compile("sigma|sd|std|stdev|stddev|stdabw|standardabweichung")


@dataclass(frozen=True)
class Extras:
    """The columns of one side, or of a list that has only one."""

    sigmas: list[NumberColumn]
    height: NumberColumn | None
    """Its numbers are read as they stand."""
    height_unit: str | None
    """The unit that the column of heights names."""

    @classmethod
    def of(cls, layout: Layout, side: str | None, of_heights: bool) -> "Extras":
        """For a table of heights, the sigma of the height outranks that of the position."""
        sigmas: dict[bool, list[NumberColumn]] = {False: [], True: []}
        heights = []
        for place in (place for place in range(layout.sample.width) if place not in layout.places):
            words = names.words(name := layout.sample.name(place))
            own = next((one for one, pattern in _SIDES.items() if any(map(pattern.fullmatch, words))), None)
            is_sigma = any(map(_SIGMA.fullmatch, words))
            # A lone sigma in a file of pass points is that of the difference, and counts once.
            if is_sigma and (own == side or side is None or (own is None and side == "target")):
                factor = METRES.get(names.unit_in(name) or "", 1.0)
                sigmas[names.is_height(name)].append(NumberColumn(place, style_of(layout, place), "sigma", factor))
            elif not is_sigma and side and own == side and names.is_height(name):
                heights.append(place)
        if side is None:
            taken = [*layout.places, *(column.place for some in sigmas.values() for column in some)]
            likely, sure = likely_heights(layout.sample, taken, None)
            heights = likely if sure else []
        sigma_columns = (sigmas[True] if of_heights else []) or sigmas[False]
        if len(heights) != 1:
            return cls(sigma_columns, None, None)
        height = NumberColumn(heights[0], style_of(layout, heights[0]), "height")
        return cls(sigma_columns, height, stated_length_unit(layout, heights[0]))

    def read(self, rows: Rows, faults: list[tuple[Mask, Note]]) -> Floats:
        """Rows of variances and heights, with NaN where there is none. East and north count by their mean."""
        nothing = np.full(len(rows.records), np.nan)
        sigmas = np.array([column.read(rows, faults) for column in self.sigmas] or [nothing])
        faults.append((np.asarray((sigmas < 0).any(axis=0)), Note("a sigma cannot be negative", code="not-a-number")))
        return np.array([(sigmas**2).mean(axis=0), self.height.read(rows, []) if self.height else nothing])

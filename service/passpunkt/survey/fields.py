"""Join fields by one similarity each, all at once (Finsterwalder 1915).

What is least is the sum of the squared distances of a shared point's positions from their centroid,
and of that centroid from a fixed point where there is one. With free scales that is linear, whatever
the rotations; fields that keep their scale are iterated from there.

The paper counts an equation for every position, but those of one point sum to nothing. `redundancy`
counts the independent ones. Errors are for coordinates that are equally and independently wrong in
all fields, with errorless fixed points. In a weighted join, positions and centroids count by their variances.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from passpunkt.core.arrays import Complexes, Floats, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted_list
from passpunkt.survey.normals import UNCHECKED, Normals, Sparse, free_unknowns
from passpunkt.survey.records import Figures, Joined, JoinResidual

_SETTLED = 1e-6
"""Metres."""
_COLLAPSED = 1e-6
"""A scale at which a field has shrunk to a point."""


@dataclass(frozen=True, eq=False)
class SurveyField:
    name: str
    points: Mapping[str, complex]
    keep_scale: bool = False
    variances: Sequence[float] | None = None
    """Of its points, for a weighted join."""


class _Layout:
    """Every position of every point, and the equations between them."""

    def __init__(self, fields: Sequence[SurveyField], fixed: Mapping[str, complex]) -> None:
        self.ids = sorted({name for field in fields for name in field.points}, key=_natural)
        number = {name: place for place, name in enumerate(self.ids)}
        self.field = np.repeat(np.arange(len(fields)), [len(field.points) for field in fields])
        self.point = np.array([number[name] for field in fields for name in field.points])
        local = np.array([z for field in fields for z in field.points.values()], complex)
        self.centres = np.array([np.mean(list(field.points.values())) for field in fields], complex)
        self.arms = local - self.centres[self.field]
        self.counts = np.bincount(self.point)
        self.held = np.array([number[name] for name in self.ids if name in fixed], int)
        self.known = np.array([fixed[self.ids[point]] for point in self.held], complex)
        self.shared = np.flatnonzero(self.counts[self.point] > 1)

        size = len(self.point)
        self.weighted = all(field.variances is not None for field in fields)
        weights = 1 / np.concatenate([field.variances or np.ones(len(field.points)) for field in fields])
        weights /= weights.mean()
        sums = np.bincount(self.point, weights)
        self.shares = weights / sums[self.point]
        self.mean = sparse.csr_array((self.shares, (self.point, np.arange(size))))
        own = sparse.eye_array(size, format="csr")[self.shared]
        self.roots = np.sqrt(np.r_[weights[self.shared], sums[self.held] if self.weighted else np.ones(len(self.held))])
        plain = sparse.vstack([own - self.mean[self.point[self.shared]], self.mean[self.held]], format="csr")
        self.equations = sparse.csr_array(sparse.diags_array(self.roots) @ plain) if self.weighted else plain
        self.equation_point = np.concatenate([self.point[self.shared], self.held])

    def design(self, arms: Complexes, used: Mask) -> Sparse:
        """Rows: north of every equation, then east. Columns for each field: north, east, scale, rotation."""
        rows = np.repeat(np.arange(len(arms)), 4)
        columns = (4 * self.field[:, None] + np.arange(4)).ravel()
        changes = np.stack([np.ones_like(arms), np.full_like(arms, 1j), arms, 1j * arms], axis=1).ravel()
        matrix = (self.equations @ sparse.csr_array((changes, (rows, columns))))[:, np.flatnonzero(used)]
        parts = [
            sparse.csr_array((part, matrix.indices, matrix.indptr), matrix.shape)
            for part in (matrix.data.real.copy(), matrix.data.imag.copy())
        ]
        return sparse.vstack(parts, format="csr")

    def misfits(self, positions: Complexes) -> Complexes:
        return self.equations @ positions - np.concatenate([np.zeros(len(self.shared)), self.known]) * self.roots


def _natural(name: str) -> tuple[list[Any], str]:
    return [
        (len(part.lstrip("0")), part.lstrip("0")) if place % 2 else part
        for place, part in enumerate(re.split("([0-9]+)", name))
    ], name


def _refuse_loose(fields: Sequence[SurveyField], fixed: Mapping[str, complex]) -> _Layout:
    if twice := [name for name, count in Counter(field.name for field in fields).items() if count > 1]:
        raise DataError("fields are given twice: {twice}", code="bad-fields", twice=quoted_list(twice))
    counts = Counter(name for field in fields for name in field.points)
    ties = {
        field.name: {z for name, z in field.points.items() if counts[name] > 1 or name in fixed} for field in fields
    }
    if loose := [name for name, points in ties.items() if len(points) < 2]:
        raise DataError(
            "a field must hang by at least two shared or fixed points, and these do not: {loose}",
            code="bad-fields",
            loose=quoted_list(loose),
        )
    layout = _Layout(fields, fixed)
    if len(set(layout.known.tolist())) < 2:
        found = quoted_list(layout.ids[point] for point in layout.held) or "none"
        raise DataError(
            "the fields {ties} must hold at least two of the fixed points between them, and hold {found}",
            code="bad-fields",
            ties=quoted_list(ties),
            found=found,
        )
    # With real coordinates, a loose group would seem held: its misfits vanish as it shrinks to a point.
    generic = np.random.default_rng(0).normal(size=(len(layout.ids), 2)) @ [1, 1j]
    free = free_unknowns(layout.design(generic[layout.point], np.ones(4 * len(fields), bool)))
    if len(free):
        group = quoted_list(fields[number].name for number in np.unique(free // 4))
        raise DataError(
            "together, these fields hang by fewer than two points on the fixed points and the rest: {group}",
            code="bad-fields",
            group=group,
        )
    return layout


def join_fields(fields: Sequence[SurveyField], fixed: Mapping[str, complex]) -> Joined:
    """The joined points, each field's similarity with its errors, and the residuals (metres, radians)."""
    if not fields:
        raise DataError("there are no fields to join", code="bad-fields")
    layout = _refuse_loose(fields, fixed)
    keeps = np.array([field.keep_scale for field in fields])
    factors, centres = np.ones(len(fields), complex), np.full(len(fields), layout.known.mean())
    used = np.ones(4 * len(fields), bool)
    for iteration in range(30):
        arms = factors[layout.field] * layout.arms
        misfits, design = layout.misfits(arms + centres[layout.field]), layout.design(arms, used)
        normals = Normals(design)
        step = np.zeros(4 * len(fields))
        step[used] = -normals.solve(design.T @ np.concatenate([misfits.real, misfits.imag]))
        shifts, changes = step[0::4] + 1j * step[1::4], step[2::4] + 1j * step[3::4]
        centres, factors = centres + shifts, factors * (1 + changes)
        if (collapsed := np.abs(factors) < _COLLAPSED).any():
            raise DataError(
                "these fields shrink to a point, as mirrored ones do: {names}",
                code="mirrored",
                names=quoted_list((f.name for f, c in zip(fields, collapsed, strict=True) if c)),
            )
        factors[keeps] /= np.abs(factors[keeps])
        used[2::4] = ~keeps
        if iteration and np.abs(shifts[layout.field] + changes[layout.field] * arms).max() < _SETTLED:
            break
    else:
        raise DataError(
            "the join does not converge: check the scale of {names}",
            code="no-convergence",
            names=quoted_list(field.name for field in fields if field.keep_scale),
        )
    return _results(fields, layout, factors, centres, used, design, normals)


def _results(
    fields: Sequence[SurveyField],
    layout: _Layout,
    factors: Complexes,
    centres: Complexes,
    used: Mask,
    design: Sparse,
    normals: Normals,
) -> Joined:
    positions = factors[layout.field] * layout.arms + centres[layout.field]
    residuals, points = layout.misfits(positions), layout.mean @ positions
    points[layout.held] = layout.known
    counts, count = layout.counts[layout.equation_point], len(layout.equation_point)
    own = np.r_[1 - layout.shares[layout.shared], 1 / counts[len(layout.shared) :] ** (not layout.weighted)]
    redundancy = 2 * (int((layout.counts - 1).sum()) + len(layout.held)) - normals.size

    # The centroid of k positions is k times as precise as its weight of 1 says; that takes something off each variance.
    rows = len(layout.shared) + np.flatnonzero(layout.counts[layout.held] > 1)
    rows, surplus = np.concatenate([rows, rows + count]), np.tile(1 - own[rows], 2)
    influence = normals.solve(design[rows].T.toarray()) if len(rows) else np.zeros((normals.size, 0))
    every = np.arange(normals.size)
    variances = np.zeros(len(used))
    variances[used] = normals.cofactors(every, every) - influence**2 @ surplus
    leverage = normals.quadratic(design, design)
    expected = 2 * own.sum() - normals.size + leverage[rows] @ surplus
    sigma = float(np.sqrt(np.sum(np.abs(residuals) ** 2) / expected)) if redundancy else None

    checked = 2 * own - (leverage[:count] + leverage[count:]) * np.where(np.arange(count) < len(layout.shared), 1, own)
    tests: Floats = np.abs(residuals) / np.sqrt(np.where(checked > UNCHECKED, checked, np.inf)) / max(sigma or 0, 1e-7)
    owners = [fields[field].name for field in layout.field[layout.shared]] + [None] * len(layout.held)
    listed: list[JoinResidual] = [
        {"id": layout.ids[point], "field": owner, "east": residual.imag, "north": residual.real, "standardised": test}
        for point, owner, residual, test in zip(
            layout.equation_point.tolist(), owners, (residuals / layout.roots).tolist(), tests.tolist(), strict=True
        )
    ]
    errors = np.sqrt(np.maximum(variances, 0)).reshape(-1, 4) * (sigma or 0)
    is_fixed = set(layout.held.tolist())
    return {
        "equations": 2 * count,
        "unknowns": normals.size,
        "redundancy": redundancy,
        "sigma": sigma,
        "likeliest_bad_point": listed[int(tests.argmax())] if redundancy else None,
        "points": [
            {
                "id": name,
                "east": z.imag,
                "north": z.real,
                "fixed": place in is_fixed,
                "fields": int(layout.counts[place]),
            }
            for place, (name, z) in enumerate(zip(layout.ids, points.tolist(), strict=True))
        ],
        "fields": [
            _similarity(field, complex(factor), complex(before), complex(after), error.tolist() if redundancy else None)
            for field, factor, before, after, error in zip(
                fields, factors, layout.centres, centres, errors, strict=True
            )
        ],
        "residuals": listed,
        "warnings": [],
    }


def _similarity(
    field: SurveyField, factor: complex, before: complex, after: complex, errors: list[float] | None
) -> Figures:
    """The field turns clockwise and is scaled about its centroid, which then shifts."""
    names = ("sigma_shift_north", "sigma_shift_east", "sigma_scale", "sigma_rotation")
    if errors:
        errors[2] *= abs(factor)
    return {
        "name": field.name,
        "ids": list(field.points),
        "keeps_scale": field.keep_scale,
        "centroid": {"east": before.imag, "north": before.real},
        "shift_east": (after - before).imag,
        "shift_north": (after - before).real,
        "rotation": float(np.angle(factor)),
        "scale": 1.0 if field.keep_scale else abs(factor),
    } | (dict(zip(names, errors, strict=True)) if errors else dict.fromkeys(names))

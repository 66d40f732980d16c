"""How a small set of pass points departs from a linear transformation: by noise, by smooth distortion, or both.

Method: what the transformation leaves has the variogram γ(h) = factor · (nugget + (h / spacing)^power). A few
such laws are weighed by their restricted likelihood, so no single one has to be right. With P the inverse of
the kriging matrix, point i left out has the error (Py)ᵢ / Pᵢᵢ, and leaving it out lowers yᴴPy by |Py|ᵢ² / Pᵢᵢ.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from passpunkt.core.arrays import Complexes, Floats
from passpunkt.numerics.fits.models import Linear

RESOLUTION = 0.001
"""Metres. Coordinates are rarely given more finely, so no error is judged against less."""
_NOISE_ALONE = 1e6
LAWS = np.array([(1.0, _NOISE_ALONE), *((power, nugget) for power in (1.0, 1.8) for nugget in (3.0, 0.3, 0.03, 0.001))])
"""Power and nugget."""
FINE_LAWS = np.array(
    [LAWS[0], *((power, nugget) for power in (1.0, 1.4, 1.8) for nugget in np.geomspace(10, 0.001, 8))]
)
"""For collocation, and for the accuracy that a fit states."""


def covariance(apart: Floats, power: float) -> Floats:
    """Up to a constant. The power 2 stands for the thin plate, and from there on a plane must be in the drift."""
    return apart**2 * np.log(np.maximum(apart, 1e-300)) if power == 2 else np.sign(power - 2) * apart**power


def relative(variances: Floats) -> Floats:
    """Scaled so that their weights are 1 on average."""
    return variances * np.mean(1 / variances)


def _shares(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=0))
    return weights / weights.sum(axis=0)


def chance_by_f(ratio: Floats, axes: int, redundancy: int) -> Floats:
    """That Fisher's F(axes, redundancy) exceeds the ratio."""
    if axes == 2:
        return (1 + 2 * ratio / redundancy) ** (-redundancy / 2)
    from scipy.special import fdtrc

    return fdtrc(axes, redundancy, ratio)


@dataclass(frozen=True, eq=False)
class Collocated:
    """A smooth field: a drift, and a term for each pass point and power of the distance."""

    points: Complexes
    spacing: float
    terms: dict[float, Complexes]
    drift: Complexes

    def at(self, z: Complexes) -> Complexes:
        """A point gets the same bits alone and among many."""
        offsets, size = (z - self.points.mean()) / self.spacing, max(1, (1 << 16) // len(self.points))
        found = Linear(0j, *self.drift.tolist()).forward(offsets)
        for start in range(0, len(z), size):
            apart = np.abs(z[start : start + size, None] - self.points) / self.spacing
            for power, terms in self.terms.items():
                own = covariance(apart, power)
                found[start : start + size] += (own * terms.real).sum(axis=1) + 1j * (own * terms.imag).sum(axis=1)
        return found


@dataclass(frozen=True, eq=False)
class Verdicts:
    """Points as the others predict them."""

    errors: Complexes
    """Predicted minus given."""
    standardised: Floats
    chance: Floats
    """Of so large an error in a sound point."""


@dataclass(frozen=True, eq=False)
class Distortion:
    points: Complexes
    left: Complexes
    """What some linear transformation leaves at them, in metres."""
    terms: int = 2
    """Of the drift: 1 for a shift, 2 for a similarity, 3 for an affine transformation or a plane of heights."""
    noise: Floats | float = 1.0
    """Each point's variance, as `relative` gives it."""
    laws: Floats = field(default_factory=lambda: LAWS)
    axes: int = 2
    """1 where the values are heights, and so real."""

    @cached_property
    def _prior(self) -> Floats:
        """The logarithm of each law's prior weight. Noise alone is as likely as all kinds of distortion together.

        A large fit keeps one law only, and that may be noise alone.
        """
        is_noise = self.laws[:, 1] == _NOISE_ALONE
        kinds_of_distortion = max(int((~is_noise).sum()), 1)
        return np.log(np.where(is_noise, kinds_of_distortion, 1))

    @cached_property
    def spacing(self) -> float:
        """The usual distance to the third nearest neighbour, which twins do not shorten."""
        apart = np.sort(np.abs(self.points[:, None] - self.points), axis=1)
        return float(np.median(apart[:, min(3, len(apart) - 1)])) or 1.0

    def _drift(self, z: Complexes) -> Complexes:
        offsets = (z - self.points.mean()) / self.spacing
        return np.stack([np.ones(len(z)), offsets, offsets.conj()][: self.terms], axis=1)

    def _covariances(self, z: Complexes) -> Floats:
        """Between the points and others, under each law, and up to a constant."""
        apart = np.abs(self.points[:, None] - z) / self.spacing
        by_power = {power: covariance(apart, power) for power in set(self.laws[:, 0].tolist())}
        return np.array([by_power[power] / (1 + nugget) for power, nugget in self.laws.tolist()])

    @property
    def _nuggets(self) -> Floats:
        return self.laws[:, 1] / (1 + self.laws[:, 1])

    @property
    def freedom(self) -> int:
        """In points: half the redundancy."""
        return len(self.points) - self.terms

    @cached_property
    def _solved(self) -> tuple[Complexes, Complexes, Floats, Floats]:
        """For each law: the inverse, Py, yᴴPy, and the logarithm of the determinant."""
        count, drift = len(self.points), self._drift(self.points)
        matrix = np.zeros((len(self.laws), count + drift.shape[1], count + drift.shape[1]), complex)
        matrix[:, :count, :count] = self._covariances(self.points) + self._nuggets[:, None, None] * (
            np.eye(count) * self.noise
        )
        matrix[:, :count, count:], matrix[:, count:, :count] = drift, drift.conj().T
        # Points in line leave an affine drift open, and this holds it.
        matrix[:, count:, count:] = -1e-10 * np.eye(drift.shape[1])
        inverse = np.linalg.inv(matrix)
        weighted = inverse[:, :, :count] @ self.left
        return inverse, weighted, (weighted[:, :count] @ self.left.conj()).real, np.linalg.slogdet(matrix)[1]

    def _judge(
        self, errors: Complexes, cofactors: Floats, squares: Floats, determinants: Floats, freedom: int
    ) -> Verdicts:
        """Each argument has a row for each law. The ratio of squares follows Fisher's F(2, 2·freedom)."""
        squares = np.maximum(squares, 1e-24)
        shares = _shares(self._prior[:, None] - (freedom * np.log(squares) + determinants) * self.axes / 2)
        ratios = np.abs(errors) ** 2 / np.maximum(cofactors * squares / freedom, 2 * RESOLUTION**2)
        chance = (shares * chance_by_f(ratios, self.axes, freedom * self.axes)).sum(axis=0)
        return Verdicts((shares * errors).sum(axis=0), np.sqrt((shares * ratios).sum(axis=0)), chance)

    def each_left_out(self) -> Verdicts:
        """Needs a freedom of 2."""
        count, (inverse, weighted, squares, determinants) = len(self.points), self._solved
        own = np.maximum(np.diagonal(inverse, axis1=1, axis2=2)[:, :count].real, 1e-12)
        without = squares[:, None] - np.abs(weighted[:, :count]) ** 2 / own
        return self._judge(
            -weighted[:, :count] / own, 1 / own, without, determinants[:, None] + np.log(own), self.freedom - 1
        )

    def _towards(self, z: Complexes) -> Complexes:
        drift = np.broadcast_to(self._drift(z).conj().T, (len(self.laws), self.terms, len(z)))
        return np.concatenate([self._covariances(z), drift], axis=1)

    def judge_others(self, z: Complexes, left: Complexes, noise: Floats | float = 1.0) -> Verdicts:
        inverse, weighted, squares, determinants = self._solved
        predicted = ((towards := self._towards(z)).conj() * weighted[:, :, None]).sum(axis=1)
        cofactors = self._nuggets[:, None] * noise - (towards.conj() * (inverse @ towards)).sum(axis=1).real
        return self._judge(predicted - left, cofactors, squares[:, None], determinants[:, None], self.freedom)

    @cached_property
    def shares(self) -> Floats:
        """How likely each law is."""
        _, _, squares, determinants = self._solved
        return _shares(self._prior - (self.freedom * np.log(np.maximum(squares, 1e-24)) + determinants) * self.axes / 2)

    @property
    def odds_of_noise(self) -> float:
        return float(self.shares[0] / max(self.shares[1:].sum(), 1e-300))

    @property
    def errors_by_law(self) -> Complexes:
        """Of each point left out, with a row for each law."""
        count, (inverse, weighted, _, _) = len(self.points), self._solved
        return weighted[:, :count] / np.maximum(np.diagonal(inverse, axis1=1, axis2=2)[:, :count].real, 1e-12)

    def smooth_part(self) -> "Collocated":
        """The mean of the laws' smooth parts."""
        count, weighted = len(self.points), self._solved[1] * self.shares[:, None]
        terms = weighted[:, :count] / (1 + self.laws[:, 1:])
        by_power = {
            power: terms[self.laws[:, 0] == power].sum(axis=0) for power in sorted(set(self.laws[:, 0].tolist()))
        }
        return Collocated(self.points, self.spacing, by_power, np.r_[weighted[:, count:].sum(axis=0), 0, 0][:3])

    def influences(self, z: Complexes) -> Complexes:
        """What each point's value counts in that field, with a row for each of `z`."""
        count, drift, apart = len(self.points), self._drift(z), np.abs(z[:, None] - self.points) / self.spacing
        parts = self._solved[0][:, :, :count] * self.shares[:, None, None]
        found = drift @ parts[:, count:].sum(axis=0)
        for power in sorted(set(self.laws[:, 0].tolist())):
            own = self.laws[:, 0] == power
            found += covariance(apart, power) @ (parts[own, :count] / (1 + self.laws[own, 1, None, None])).sum(axis=0)
        return found

    def variance(self, z: Complexes, influences: Complexes) -> Floats:
        """Of any prediction that reproduces the drift, against a further point that was measured as well."""
        factors = self.shares * self._solved[2] / max(self.freedom - 1 / self.axes, 0.5) / (1 + self.laws[:, 1])
        found = factors @ self.laws[:, 1] * (1 + (np.abs(influences) ** 2 * self.noise).sum(axis=1))
        between, apart = (np.abs(some[:, None] - self.points) / self.spacing for some in (self.points, z))
        by_power = {power: factors[self.laws[:, 0] == power].sum() for power in sorted(set(self.laws[:, 0].tolist()))}
        among, towards = (
            sum(factor * covariance(one, power) for power, factor in by_power.items()) for one in (between, apart)
        )
        return np.maximum(found + ((influences @ among - 2 * towards) * influences.conj()).sum(axis=1).real, 0)

    def variograms(self) -> list[tuple[float, float, float]]:
        """The power, nugget and factor of γ(h) = factor · (nugget + h^power) in metres, weighted to be summed."""
        squares, shares = np.maximum(self._solved[2], 1e-24), self.shares
        # As for a fit's sigma, one coordinate less.
        factors = shares * squares / (self.freedom - 0.5) / (1 + self.laws[:, 1]) / self.spacing ** self.laws[:, 0]
        return [
            (power, nugget * self.spacing**power, factor)
            for (power, nugget), factor in zip(self.laws.tolist(), factors.tolist(), strict=True)
        ]

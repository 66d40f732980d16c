"""The results of the survey commands, which are what `--json` prints. They are public as mappings, and typed as such.

Lengths are metres, small angles arc seconds, and bearings degrees, unless a record says otherwise. A record with the
key `from` is declared by a call, since that word is reserved in Python.
"""

from typing import NotRequired, TypedDict, TypeVar, cast

from passpunkt.core.errors import refuse_warnings
from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import Note, Remark, translate


class Position(TypedDict):
    """A position or a shift in the plane."""

    east: float
    north: float


class NamedPosition(Position):
    """A position or a shift with its point's id."""

    id: str


# The results of `divide`

ParcelSide = TypedDict("ParcelSide", {"from": str, "to": str, "length": float})
"""The line between two neighbouring corners of a parcel."""
Staking = TypedDict("Staking", {"from": str, "to": str, "distance": float, "remainder": float})
"""Where a new point lies on a side of the block: `distance` from one corner, and `remainder` before the next."""


class NewCorner(NamedPosition, Staking):
    """A new boundary point, with the figures for staking it out."""


class Parcel(TypedDict):
    """One part of a divided block. Areas are in square metres."""

    number: int
    wanted_area: float
    width: float
    """Measured square to the boundaries."""
    area: float
    area_from_rounded: float
    """The area that follows from the rounded coordinates."""
    ring: list[NamedPosition]
    """The corners, anticlockwise."""
    widths: list[ParcelSide]
    """The sides that run along the block's outline, from one boundary to the next."""
    boundaries: list[ParcelSide]
    """The sides that are parallel to the chosen one."""


class Division(TypedDict):
    """A divided block."""

    area: float
    parallel_to: list[str]
    parcels: list[Parcel]
    new_points: list[NewCorner]


# The results of `chain`


class ChainErrors(TypedDict):
    """The standard errors at one position on a chain, `at` metres from its start. `direction` is in radians."""

    at: float
    across: float
    along: float
    direction: float
    scale: float


class MeetingErrors(TypedDict):
    """The standard errors of the weighted mean at a point where chains meet. `direction` is in radians."""

    north: float
    east: float
    direction: float
    scale: float
    rigorous: Position
    """The errors if each chain is weighted by its whole error ellipse, and not by north and east separately."""


class ChainPrediction(ChainErrors):
    """The standard errors of a planned chain at the position that was asked for, and along its whole length."""

    case: str
    scale_ratio: float
    meeting: NotRequired[MeetingErrors]
    profile: list[ChainErrors]


# The results of `join`


class JoinedPoint(NamedPosition):
    """A point in the system of the fixed points."""

    fixed: bool
    fields: int
    """In how many fields it lies."""


class JoinResidual(NamedPosition):
    """A point's position in a field minus its centroid. Without a field, the centroid minus the fixed point."""

    field: str | None
    standardised: float


class FieldSimilarity(TypedDict):
    """How a field moves: it turns clockwise (radians) and is scaled about its centroid, which then shifts.

    The sigmas are None if the join has no redundancy.
    """

    name: str
    ids: list[str]
    keeps_scale: bool
    centroid: Position
    shift_east: float
    shift_north: float
    rotation: float
    scale: float
    sigma_shift_north: float | None
    sigma_shift_east: float | None
    sigma_scale: float | None
    sigma_rotation: float | None


class JoinedFields(TypedDict):
    """The result of joining fields."""

    equations: int
    unknowns: int
    redundancy: int
    sigma: float | None
    """The standard error of one coordinate; None without redundancy."""
    likeliest_bad_point: JoinResidual | None
    points: list[JoinedPoint]
    fields: list[FieldSimilarity]
    residuals: list[JoinResidual]
    warnings: list[Note]
    remarks: NotRequired[list[Remark]]


# The results of `adjust`

ObservationLabel = TypedDict(
    "ObservationLabel", {"index": int, "kind": str, "from": str, "to": str, "back": NotRequired[str]}
)
"""How results name an observation. `index` counts the input's observations from 0, and only an angle has `back`."""
Distance = TypedDict("Distance", {"from": str, "to": str, "distance": float, "sigma": float})
"""The distance on the plane between two adjusted points."""
Ray = TypedDict("Ray", {"from": str, "bearing": float, "offset": float, "weight": float, "reciprocal": bool})
"""A ray of an error figure. It passes `offset` metres to the right of the adjusted point."""
Diagnosis = TypedDict(
    "Diagnosis",
    {
        "cause": str,
        # Where an observation is off:
        "index": NotRequired[int],
        "kind": NotRequired[str | None],
        "from": NotRequired[str],
        "to": NotRequired[str],
        "back": NotRequired[str],
        "size": NotRequired[float],
        # Where a fixed point is off:
        "id": NotRequired[str],
        "east": NotRequired[float],
        "north": NotRequired[float],
        "height": NotRequired[float],
        # Where the scale is off:
        "ppm": NotRequired[float],
        # Where the weights are off, with the `kind` of observation, or None for all kinds:
        "factor": NotRequired[float],
        "message": Note,
        "sigma_ratio_without": float | None,
    },
)
"""One explanation of why a network does not fit."""


class Observation(ObservationLabel):
    """An adjusted observation. The tests are None where nothing checks it."""

    unit: str
    """The input's unit: m, deg or gon. The figures here are metres, degrees and arc seconds whatever it says."""
    observed: float
    adjusted: float
    residual: float
    """Adjusted minus observed."""
    reduction: float
    """What is added to bring it to the marks and the plane."""
    sigma: float
    redundancy: float
    """The share of a blunder that shows in its own residual."""
    test: float | None
    """Baarda's w."""
    standardised: float | None
    """Baarda's w over the sigma ratio, where the stated errors are scaled by that ratio."""
    detectable: float | None
    """The smallest blunder that the test finds four times in five."""
    effect: float | None
    """How far that blunder would move the target against the station."""
    weight: NotRequired[float]
    """If it was weighted down, the share of its weight that it has kept."""


class Blunder(Observation):
    """The observation with the largest Baarda's w."""

    a_priori: float
    """The size of that w."""
    critical: float
    significant: bool
    size: float
    """The estimated blunder."""


class GlobalTest(TypedDict):
    """The interval in which the sigma ratio lies if the a priori errors are right."""

    confidence: float
    lower: float
    upper: float
    passed: bool


class ObservationGroup(TypedDict):
    """How well the observations of one kind fit."""

    kind: str
    count: int
    redundancy: float
    sigma_ratio: float | None


class ScaleEstimate(TypedDict):
    """By how many millionths the distances were measured too long."""

    ppm: float
    sigma_ppm: float


class Reductions(TypedDict):
    """The settings of the reduction to the plane. All are None if the earth is taken as flat."""

    radius: float | None
    height: float | None
    refraction: float | None


class ErrorEllipse(TypedDict):
    """The semi-axes of a standard error ellipse, and the bearing of the major one."""

    major: float | None
    minor: float | None
    bearing: float | None


class APrioriErrors(TypedDict):
    """A point's errors as they follow from the observations' sigmas alone."""

    sigma_east: float | None
    sigma_north: float | None
    sigma_height: float | None
    major: float | None
    minor: float | None


class AdjustedPoint(TypedDict):
    """A point of an adjusted network. What was neither fixed nor adjusted is None."""

    id: str
    east: float | None
    north: float | None
    height: float | None
    sigma_east: float | None
    sigma_north: float | None
    sigma_height: float | None
    fixed: bool
    role: str
    height_role: str | None
    a_priori: APrioriErrors
    ellipse: ErrorEllipse


class Orientation(TypedDict):
    """The bearing of the zero of one set of directions, clockwise from grid north."""

    station: str
    unit: str
    orientation: float
    sigma: float


class LeftOutPoint(TypedDict):
    """A point that could not be adjusted."""

    id: str
    cause: str


class LeftOut(TypedDict):
    """The points that could not be adjusted, and the observations that went with them."""

    points: list[LeftOutPoint]
    observations: list[ObservationLabel]


class AdjustmentSummary(TypedDict):
    """An adjusted network without the classical checks. It is all that a recipe or a join needs."""

    description: str
    system: str | None
    reductions: Reductions
    redundancy: int
    datum_defect: int
    iterations: int
    sigma_ratio: float
    weighted_squares: float
    errors_are: str
    """Either `a priori`, or `a posteriori` if they are scaled by the sigma ratio."""
    global_test: GlobalTest | None
    likeliest_blunder: Blunder | None
    diagnosis: list[Diagnosis]
    groups: list[ObservationGroup]
    scale: ScaleEstimate | None
    weighted_down: list[Observation]
    points: list[AdjustedPoint]
    orientations: list[Orientation]
    observations: list[Observation]
    left_out: LeftOut
    warnings: list[Note]
    remarks: NotRequired[list[Remark]]


class ConditionCounts(TypedDict):
    """The size of a network as a free triangulation, and the numbers of its conditions."""

    points: int
    lines: int
    one_way_lines: int
    directions: int
    side_conditions: int
    triangle_conditions: int
    conditions: int
    station_conditions: int


class TriangleMisclosure(TypedDict):
    """The sum of a triangle's angles less 180° and the spherical excess, before and after the adjustment."""

    points: list[str]
    excess: float
    before: float
    after: float


class SideMisclosure(TypedDict):
    """By how many millionths a length comes back wrong when it is carried round a pole, before and after adjustment."""

    pole: str
    ring: list[str]
    before: float
    after: float


class StationDirection(TypedDict):
    """A direction in degrees from the station's first target, in the input's sense, with its a priori error."""

    to: str
    direction: float
    sigma: float


class Station(TypedDict):
    """The result of a station adjustment."""

    station: str
    kind: str
    redundancy: int
    weighted_squares: float
    sigma_ratio: float | None
    directions: list[StationDirection]
    covariance: list[list[float]]
    residuals: list[float]


class ErrorFigure(TypedDict):
    """The rays to a new point."""

    id: str
    balance: Position
    """The point that balances the rays, minus the adjusted point."""
    stands_out: str | None
    """The origin of a ray that misses the point on which the others agree."""
    rays: list[Ray]


class AdjustedNetwork(AdjustmentSummary):
    """An adjusted network with the classical checks."""

    distances: list[Distance]
    conditions: ConditionCounts
    triangles: list[TriangleMisclosure]
    side_equations: list[SideMisclosure]
    stations: list[Station]
    error_figures: list[ErrorFigure]
    inputs: list[Fingerprint]


_Results = TypeVar("_Results", JoinedFields, AdjustedNetwork)


def publish_warnings(results: _Results, strict: bool = False) -> _Results:
    """Put the notes into the caller's language, and their codes and levels beside them as `remarks`.

    The member `warnings` holds the notes of both levels. With `strict`, results that have a warning are refused.
    """
    if strict:
        refuse_warnings(results["warnings"])
    results["remarks"] = [note.leveled_remark for note in results["warnings"]]
    results["warnings"] = cast(list[Note], [translate(note) for note in results["warnings"]])
    return results


def with_warnings_only(results: _Results) -> _Results:
    """Return published results without the notes that are no warnings, as the option `quiet` asks."""
    quiet_results = results.copy()
    quiet_results["remarks"] = [remark for remark in results["remarks"] if remark["level"] == "warning"]
    quiet_results["warnings"] = cast(list[Note], [remark["text"] for remark in quiet_results["remarks"]])
    return quiet_results

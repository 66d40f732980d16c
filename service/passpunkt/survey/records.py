"""The results of the survey commands. They were released as mappings, and so are typed as such.

Lengths are metres, small angles arc seconds, and bearings degrees, unless a command says otherwise.
"""

from typing import Any, NotRequired, TypedDict, TypeVar, cast

from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import Note, Remark, translate

Label = TypedDict("Label", {"index": int, "kind": str, "from": str, "to": str, "back": NotRequired[str]})
"""How results name an observation."""
Length = TypedDict("Length", {"from": str, "to": str, "length": float})
Distance = TypedDict("Distance", {"from": str, "to": str, "distance": float, "sigma": float})
Ray = TypedDict("Ray", {"from": str, "bearing": float, "offset": float, "weight": float, "reciprocal": bool})
Staking = TypedDict("Staking", {"from": str, "to": str, "distance": float, "remainder": float})
Figures = dict[str, Any]
"""A row whose members depend on the case, as a diagnosis' do on its cause."""


class Position(TypedDict):
    east: float
    north: float


class Corner(Position):
    id: str


class NewCorner(Corner, Staking):
    pass


class Parcel(TypedDict):
    number: int
    wanted_area: float
    width: float
    area: float
    area_from_rounded: float
    ring: list[Corner]
    widths: list[Length]
    boundaries: list[Length]


class Division(TypedDict):
    area: float
    parallel_to: list[str]
    parcels: list[Parcel]
    new_points: list[NewCorner]


class JoinedPoint(Corner):
    fixed: bool
    fields: int


class JoinResidual(Corner):
    field: str | None
    standardised: float


class Joined(TypedDict):
    equations: int
    unknowns: int
    redundancy: int
    sigma: float | None
    likeliest_bad_point: JoinResidual | None
    points: list[JoinedPoint]
    fields: list[Figures]
    residuals: list[JoinResidual]
    warnings: list[Note]
    remarks: NotRequired[list[Remark]]


class Observation(Label):
    unit: str
    observed: float
    adjusted: float
    residual: float
    reduction: float
    sigma: float
    redundancy: float
    test: float | None
    standardised: float | None
    detectable: float | None
    effect: float | None
    weight: NotRequired[float]


class Blunder(Observation):
    a_priori: float
    critical: float
    significant: bool
    size: float


class GlobalTest(TypedDict):
    confidence: float
    lower: float
    upper: float
    passed: bool


class Station(TypedDict):
    station: str
    kind: str
    redundancy: int
    weighted_squares: float
    sigma_ratio: float | None
    directions: list[Figures]
    covariance: list[list[float]]
    residuals: list[float]


class ErrorFigure(TypedDict):
    id: str
    balance: Position
    stands_out: str | None
    rays: list[Ray]


class LeftOut(TypedDict):
    points: list[dict[str, str]]
    observations: list[Label]


class AdjustedPoints(TypedDict):
    """All that a recipe or a join needs."""

    description: str
    system: str | None
    reductions: dict[str, float | None]
    redundancy: int
    datum_defect: int
    iterations: int
    sigma_ratio: float
    weighted_squares: float
    errors_are: str
    global_test: GlobalTest | None
    likeliest_blunder: Blunder | None
    diagnosis: list[Figures]
    groups: list[Figures]
    scale: dict[str, float] | None
    weighted_down: list[Observation]
    points: list[Figures]
    orientations: list[Figures]
    observations: list[Observation]
    left_out: LeftOut
    warnings: list[Note]
    remarks: NotRequired[list[Remark]]


class AdjustedNetwork(AdjustedPoints):
    """With the classical checks."""

    distances: list[Distance]
    conditions: dict[str, int]
    triangles: list[Figures]
    side_equations: list[Figures]
    stations: list[Station]
    error_figures: list[ErrorFigure]
    inputs: list[Fingerprint]


Warned = TypeVar("Warned", Joined, AdjustedNetwork)


def released(results: Warned) -> Warned:
    """For Python and JSON, where warnings are plain sentences and their codes stand beside them."""
    results["remarks"] = [note.remark for note in results["warnings"]]
    results["warnings"] = cast(list[Note], [translate(note) for note in results["warnings"]])
    return results


class Chain(TypedDict):
    case: str
    scale_ratio: float
    at: float
    across: float
    along: float
    direction: float
    scale: float
    meeting: NotRequired[Figures]
    profile: list[dict[str, float]]

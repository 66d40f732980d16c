"""The list of the kinds of via. A new kind is a module in this package, and a line here."""

from passpunkt.pipeline.via import ViaKind
from passpunkt.vias.assumed import AssumedKind
from passpunkt.vias.epsg import OperationKind
from passpunkt.vias.epsg_heights import HeightOperationKind
from passpunkt.vias.fit2d import FitKind
from passpunkt.vias.height_fit import HeightFitKind
from passpunkt.vias.height_grid import HeightGridKind
from passpunkt.vias.helmert3d import Helmert3DKind
from passpunkt.vias.mesh import MeshKind
from passpunkt.vias.plane_grid import PlaneGridKind
from passpunkt.vias.series import SeriesKind
from passpunkt.vias.shift_grid import ShiftGridKind
from passpunkt.vias.tinshift import TinshiftKind

KINDS: list[ViaKind] = [
    SeriesKind(),
    MeshKind(),
    FitKind(),
    Helmert3DKind(),
    HeightFitKind(),
    TinshiftKind(),
    ShiftGridKind(),
    HeightGridKind(),
    PlaneGridKind(),
    OperationKind(),
    HeightOperationKind(),
    AssumedKind(),
]
"""They are asked in this order."""

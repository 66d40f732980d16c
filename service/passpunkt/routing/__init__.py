"""The `Transformer`: it chooses the steps once, then takes and returns arrays."""

from passpunkt.routing.result import Result
from passpunkt.routing.transformer import Transformer

__all__ = ["Result", "Transformer"]

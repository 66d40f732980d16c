"""The `Transformer`: it chooses the steps once, then takes and returns arrays."""

from passpunkt.transformer.result import Result
from passpunkt.transformer.transformer import Transformer

__all__ = ["Result", "Transformer"]

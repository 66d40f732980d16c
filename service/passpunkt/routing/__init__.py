"""From options to results: the planner chooses the steps, a route runs them, and `Transformer` is their public face."""

from passpunkt.routing.result import Result
from passpunkt.routing.transformer import Transformer

__all__ = ["Result", "Transformer"]

"""What all judges share: the error that they raise, and the comparison of numbers."""

import numpy as np
from numpy.typing import ArrayLike


class WrongResultError(Exception):
    """A result differs from the truth. The message says where."""


def output_named(outputs: dict[str, bytes], name: str) -> bytes:
    if name not in outputs:
        raise WrongResultError(f"{name} was not written")
    return outputs[name]


def require_equal(what: str, actual: object, expected: object) -> None:
    if actual != expected:
        raise WrongResultError(f"{what} is {actual!r}, and should be {expected!r}")


def require_close(what: str, actual: ArrayLike, expected: ArrayLike, tolerance: ArrayLike) -> None:
    """Require that each number lies within its tolerance of the truth. NaN lies within none."""
    actual = np.atleast_1d(np.asarray(actual, dtype=float))
    expected = np.atleast_1d(np.asarray(expected, dtype=float))
    require_equal(f"the shape of {what}", actual.shape, expected.shape)
    tolerances = np.broadcast_to(tolerance, expected.shape)
    is_close = np.abs(actual - expected) <= tolerances
    if is_close.all():
        return
    index = tuple(np.argwhere(~is_close)[0])
    where = what
    if len(expected) > 1:
        where = f"{what}, point {index[0] + 1},"
    raise WrongResultError(
        f"{where} is {actual[index]:.13g}, and should be {expected[index]:.13g} within {tolerances[index]:.2g}"
    )

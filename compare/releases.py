"""The releases that the working tree is compared with. A new release is one more line."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Release:
    number: str
    commit: str
    extra_packages: tuple[str, ...] = ()
    """What it needs and the development environment lacks. Each is pinned in constraints.txt."""


RELEASES = [
    Release("1.0.0", "6d4dd35", extra_packages=("pyarrow",)),
    Release("1.1.0", "a92bc72"),
    Release("1.2.0", "d30a950"),
]

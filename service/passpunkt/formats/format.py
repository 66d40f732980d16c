"""What a format is. A new one is a module with a `FORMAT`, listed in `detection.py`."""

from collections.abc import Callable
from dataclasses import dataclass

from passpunkt.job import Job


@dataclass(frozen=True)
class Format:
    name: str
    suffix: str
    media_type: str
    rewrite: Callable[[Job], None]
    """Reads the source, asks the job for a layer in each system that it declares, and writes the sink."""
    takes: tuple[str, ...] = ()
    """Of the options that not every format can honour, its own. An archive says `*`, and leaves it to its content."""

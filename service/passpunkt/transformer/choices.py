"""The options that bear on the steps, checked."""

import re
from dataclasses import dataclass, fields
from typing import Any

from passpunkt import options
from passpunkt.errors import UsageError, quoted

Offset = tuple[float, float]
NO_OFFSET = (0.0, 0.0)


def read_offset(name: str, value: Any) -> Offset:
    """From `3000000,0`, or from a pair of numbers."""
    if value is None:
        return NO_OFFSET
    parts = value.split(",") if isinstance(value, str) else value if isinstance(value, list | tuple) else []
    if len(parts) != 2 or not all(re.fullmatch(r"[-+]?[0-9]{1,9}(\.[0-9]*)?", str(part).strip()) for part in parts):
        raise UsageError(f"{name} is {quoted(value)}; it must be two numbers, east and north, such as 3000000,0")
    return float(parts[0]), float(parts[1])


@dataclass(frozen=True)
class Choices:
    inverse: bool = False
    extrapolate: bool = False
    skip_area_check: bool = False
    mixed_zones: bool = False
    method: str = "table"
    source_offset: Offset = NO_OFFSET
    target_offset: Offset = NO_OFFSET

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Choices":
        """From the options as a door has them."""
        chosen = {one.name: given[one.name] for one in fields(cls) if given.get(one.name) is not None}
        options.METHOD.check(chosen.get("method", "table"))
        offsets: dict[str, Any] = {
            name: read_offset(name, given.get(name)) for name in ("source_offset", "target_offset")
        }
        return cls(**chosen | offsets)

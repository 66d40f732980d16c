"""The service's settings. Each comes from the variable PASSPUNKT_ and its name in capitals."""

import os
from dataclasses import dataclass, field, fields
from typing import Any

from passpunkt.core.errors import UsageError
from passpunkt.core.files import Limits
from passpunkt.core.notes import quoted
from passpunkt.core.threads import count_cores

RETRY_AFTER = 5
"""The seconds after which a client should try again, as every response with the status 503 says."""


@dataclass(frozen=True)
class Settings:
    """Where the service listens, and its limits. Sizes are in bytes."""

    host: str = "127.0.0.1"
    port: int = 8000
    workers: int = field(default_factory=count_cores)
    bulk_jobs: int = 16
    """How many large requests one worker takes at once, and how many file jobs it runs at once."""
    uploads: int = 200
    """How many requests with a body one worker holds at once. It keeps more threads than that for the probes."""
    job_seconds: int = 300
    """The time for one file job or fit, with a second more for each megabyte. Waiting for a processor is free."""
    job_memory: int = 2 << 30
    """The memory that one file job or fit may take."""
    memory_budget: int = 640 << 20
    """The memory of one worker for all that is parsed whole: JSON, drawings and workbooks."""
    tables: str = ""
    """A folder of tables and grids that adds to the shipped ones."""
    cors_origins: str = ""
    """The origins whose pages may call the service, separated by commas, or `*`."""
    idle_timeout: int = 120
    """The seconds that a client may stay silent in the middle of a request."""
    graceful_timeout: int = 900
    """The seconds that running requests get after SIGTERM."""
    max_csv_bytes: int = 2 << 30
    """The size of any uploaded file, and of what an archive unpacks to."""
    max_record_bytes: int = Limits.record
    max_json_bytes: int = 64 << 20
    """The size of a JSON body, and also of a drawing, an unpacked workbook, or a single feature."""
    max_json_depth: int = Limits.depth
    max_points: int = 500_000
    max_pass_points: int = 5_000

    @classmethod
    def from_environment(cls, **overrides: str | int | None) -> "Settings":
        """Return the settings of the environment. An override that is not None outweighs its variable."""
        values: dict[str, Any] = {}
        for setting in fields(cls):
            variable = f"PASSPUNKT_{setting.name.upper()}"
            text = os.environ.get(variable, "").strip()
            if overrides.get(setting.name) is not None:
                values[setting.name] = overrides[setting.name]
            elif text and setting.type is int:
                # Port 0 lets the system choose a free one.
                values[setting.name] = _parse_whole_number(variable, text, least=0 if setting.name == "port" else 1)
            elif text:
                values[setting.name] = text
        return cls(**values)


def _parse_whole_number(variable: str, text: str, least: int) -> int:
    if not text.isdecimal() or int(text) < least:
        raise UsageError(
            "{variable} is {text}; it must be a positive whole number",
            code="bad-option",
            variable=variable,
            text=quoted(text),
        )
    return int(text)

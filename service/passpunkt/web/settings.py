"""The service's settings. Each comes from the variable PASSPUNKT_ and its name in capitals."""

import os
from dataclasses import dataclass, field, fields
from typing import Any

from passpunkt.core.errors import UsageError
from passpunkt.core.files import Limits
from passpunkt.core.notes import quoted
from passpunkt.core.threads import count_cores


@dataclass(frozen=True)
class Settings:
    host: str = "127.0.0.1"
    port: int = 8000
    workers: int = field(default_factory=count_cores)
    bulk_jobs: int = 16
    """Large requests that one worker takes at once, and file jobs that it runs at once."""
    uploads: int = 200
    """Requests with a body that one worker holds at once. It keeps more threads than that for the probes."""
    job_seconds: int = 300
    """For one file job or fit, and a second more for each megabyte of it. Waiting for a processor does not count."""
    job_memory: int = 2 << 30
    memory_budget: int = 640 << 20
    """Bytes of one worker for all that is parsed whole: JSON, drawings and workbooks."""
    tables: str = ""
    cors_origins: str = ""
    """Separated by commas, or `*`."""
    idle_timeout: int = 120
    """Seconds that a client may stay silent in the middle of a request."""
    graceful_timeout: int = 900
    """Seconds that running requests get after SIGTERM."""
    max_csv_bytes: int = 2 << 30
    """Of any uploaded file, and of what an archive unpacks to."""
    max_record_bytes: int = Limits.record
    max_json_bytes: int = 64 << 20
    """Also of a drawing, an unpacked workbook, or a single feature."""
    max_json_depth: int = Limits.depth
    max_points: int = 500_000
    max_pass_points: int = 5_000

    @classmethod
    def from_environment(cls, **given: Any) -> "Settings":
        """What is given, and not None, outweighs the environment."""
        values: dict[str, Any] = {}
        for setting in fields(cls):
            variable = f"PASSPUNKT_{setting.name.upper()}"
            if given.get(setting.name) is not None:
                values[setting.name] = given[setting.name]
            elif text := os.environ.get(variable, "").strip():
                if setting.type is int and not (text.isdecimal() and (int(text) or setting.name == "port")):
                    raise UsageError(
                        "{variable} is {text}; it must be a positive whole number",
                        code="bad-option",
                        variable=variable,
                        text=quoted(text),
                    )
                values[setting.name] = int(text) if setting.type is int else text
        return cls(**values)

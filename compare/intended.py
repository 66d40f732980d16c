"""The differences from a release that we intend, each with its reason. Keep this list short."""

import re
from dataclasses import dataclass

from compare.outcomes import Failure, FailureKind


@dataclass(frozen=True)
class IntendedDifference:
    """A failure that is no fault. A wrong result or a crash is never intended."""

    job: str
    """A regular expression that is sought in the job's name and description, as in `lists-0017: German, ...`."""
    cause: str
    """A regular expression that is sought in the failure's cause."""
    reason: str

    def excuses(self, job_title: str, failure: Failure) -> bool:
        if failure.kind in (FailureKind.WRONG, FailureKind.CRASH):
            return False
        return bool(re.search(self.job, job_title) and re.search(self.cause, failure.cause))


INTENDED_DIFFERENCES: list[IntendedDifference] = [
    IntendedDifference(
        r"^(networks-00(27|38|45)|fits-0148|large-fits-0010):",
        r"the global test fails|diagnosis: the fixed point|suspect pass points",
        "A statistical test now and then takes pure noise for a fault, and the usual seed has these cases.",
    ),
]

"""One file through its routes: a format reads the positions, the job moves them, and then it checks the result."""

from passpunkt.job.job import Job, Layer
from passpunkt.job.outcome import Outcome

__all__ = ["Job", "Layer", "Outcome"]

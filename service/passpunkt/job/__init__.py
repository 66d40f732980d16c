"""The transformation of one file: a format finds the positions, layers move them, and then the result is checked."""

from passpunkt.job.job import Job
from passpunkt.job.layer import Layer
from passpunkt.job.outcome import Outcome

__all__ = ["Job", "Layer", "Outcome"]

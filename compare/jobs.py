"""A job, which is a call with its input files and its truth; and a family, which makes jobs from a seed."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Protocol, TypeVar

import numpy as np

from compare.calls import Call

Choice = TypeVar("Choice")

JOBS_PER_GROUP = 4
"""So many consecutive jobs share their systems. Setting up a pair of systems costs more than most jobs do."""


class Judge(Protocol):
    def check(self, outputs: dict[str, bytes]) -> None:
        """Raise `WrongResultError` unless the outputs hold the truth."""


@dataclass(frozen=True)
class Job:
    description: str
    inputs: dict[str, bytes]
    call: Call
    judge: Judge
    since: str = "1.0.0"
    """The first release whose manual offers this kind of job. Earlier ones are not asked."""
    may_be_refused: bool = False
    """True where a careful human could not tell the reading from the file and the options."""
    fair_warnings: tuple[str, ...] = ()
    """Words of the warnings that are true of this job, such as that nothing checks two pass points."""

    def digest(self) -> str:
        """Return a checksum of all that a version gets to see."""
        content = repr((self.call, sorted(self.inputs.items())))
        return hashlib.sha256(content.encode()).hexdigest()


class Draw:
    """The random numbers of one job. They depend on the seed, the family and the job's number, and on nothing else."""

    def __init__(self, seed: int, family: str, number: int) -> None:
        self.number = number
        self.random = Random(f"{seed}/{family}/{number}")
        self.numpy = np.random.default_rng(self.random.getrandbits(64))
        self.group_seed = f"{seed}/{family}/group {number // JOBS_PER_GROUP}"

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def weighted(self, weights: dict[Choice, float]) -> Choice:
        """Return one of the keys, each as often as its weight says."""
        return self.random.choices(list(weights), list(weights.values()))[0]


@dataclass(frozen=True)
class Family:
    name: str
    count: int
    """The number of its jobs in a full run."""
    generator: Callable[[Draw], Job]

    def job_name(self, number: int) -> str:
        return f"{self.name}-{number:04d}"

    def make_job(self, seed: int, number: int) -> Job:
        return self.generator(Draw(seed, self.name, number))

"""Judge one version's answer, and decide whether the tree's outcome fails the comparison."""

import enum
from dataclasses import dataclass

from compare.calls import JSON_ANSWER, Answer, Status
from compare.jobs import Job
from compare.judges.common import WrongResultError
from compare.judges.json_keys import lost_keys
from compare.judges.sameness import first_difference


class Outcome(enum.Enum):
    RIGHT = "right"
    REFUSED = "refused"
    WRONG = "wrong"
    CRASHED = "crashed"
    NOT_OFFERED = "not offered"


@dataclass(frozen=True)
class Result:
    """One version's answer to a job, and what the judge made of it."""

    answer: Answer
    outcome: Outcome
    cause: str = ""


class FailureKind(enum.Enum):
    WRONG = "wrong result"
    CRASH = "crash"
    LOST_JOB = "lost job"
    LOST_KEY = "lost key"
    WARNING = "warning"
    CHANGED = "changed output"


@dataclass(frozen=True)
class Failure:
    kind: FailureKind
    cause: str


def judge_answer(job: Job, answer: Answer) -> Result:
    if answer.status is Status.CRASHED:
        last_line = answer.message.strip().rpartition("\n")[2]
        return Result(answer, Outcome.CRASHED, last_line)
    if answer.status is Status.REFUSED:
        return Result(answer, Outcome.REFUSED, answer.message)
    if answer.status is Status.NOT_OFFERED:
        return Result(answer, Outcome.NOT_OFFERED, answer.message)
    try:
        job.judge.check(answer.outputs)
    except WrongResultError as error:
        return Result(answer, Outcome.WRONG, str(error))
    except Exception as error:
        # Each independent reader has its own errors for a damaged file.
        return Result(answer, Outcome.WRONG, f"the result cannot be read: {error!r}")
    return Result(answer, Outcome.RIGHT)


def find_failure(job: Job, tree: Result, releases: dict[str, Result]) -> Failure | None:
    """Return why the tree fails a job, given the releases' results by their numbers, or None if it passes."""
    if tree.outcome is Outcome.WRONG:
        return Failure(FailureKind.WRONG, tree.cause)
    if tree.outcome is Outcome.CRASHED:
        return Failure(FailureKind.CRASH, tree.cause)

    right_releases = [number for number, result in releases.items() if result.outcome is Outcome.RIGHT]
    fairly_refused = tree.outcome is Outcome.REFUSED and job.may_be_refused
    if right_releases and tree.outcome is not Outcome.RIGHT and not fairly_refused:
        return Failure(FailureKind.LOST_JOB, f"{', '.join(right_releases)} did it rightly. Now: {tree.cause}")
    return _find_lost_keys(tree, releases)


def _find_lost_keys(tree: Result, releases: dict[str, Result]) -> Failure | None:
    for number, release in releases.items():
        if release.outcome is not tree.outcome or JSON_ANSWER not in release.answer.outputs:
            continue
        keys = lost_keys(release.answer.outputs[JSON_ANSWER], tree.answer.outputs.get(JSON_ANSWER, b"{}"))
        if keys:
            return Failure(FailureKind.LOST_KEY, f"{number} gave {', '.join(keys)}")
    return None


def find_warning(job: Job, tree: Result) -> Failure | None:
    """Return the warnings that the tree gives to an ordinary job as a failure, or None if it gives none."""
    unfair = [text for text in tree.answer.warnings if not any(words in text for words in job.fair_warnings)]
    if not unfair:
        return None
    return Failure(FailureKind.WARNING, "; ".join(unfair))


def find_change(tree: Answer, baseline: Answer) -> Failure | None:
    """Return how the tree's answer differs from that of the commit which it must equal, or None."""
    difference = first_difference(baseline, tree)
    if difference is None:
        return None
    return Failure(FailureKind.CHANGED, difference)

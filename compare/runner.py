"""Run jobs through every version, on two cores.

Each of two processes makes its own jobs, asks its own workers one after another, and judges their answers. So two
processes are busy at any time.
"""

import hashlib
import multiprocessing
import shutil
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from compare.cache import Cache, checksum_of_files
from compare.calls import Answer, Status
from compare.jobs import JOBS_PER_GROUP, Family, Job
from compare.outcomes import Failure, Outcome, Result, find_change, find_failure, find_warning, judge_answer
from compare.versions import ROOT, WORK_FOLDER, Version
from compare.worker_process import WorkerLostError, WorkerProcess

PROCESSES = 2
CACHE_FILE = WORK_FOLDER / "cache.sqlite"
KEPT_JOBS = WORK_FOLDER / "jobs"


@dataclass(frozen=True)
class Comparison:
    """The versions of one run, and its settings."""

    releases: list[Version]
    tree: Version
    baseline: Version | None
    """The commit of `--same-as`."""
    seed: int
    keep_all: bool
    """Whether the files of jobs that pass are kept too."""


@dataclass(frozen=True)
class JobRecord:
    """What the report needs to know of one job."""

    family: str
    name: str
    description: str
    outcomes: dict[str, Outcome]
    """By the versions' labels."""
    tree_cause: str
    failures: list[Failure]
    seconds: Counter[str]
    """By the versions' labels. An answer from the cache takes none."""
    note_count: int | None = None
    """How many notes the tree gave beside its warnings and its closing line. None if it gave no result."""
    has_warning: bool = False


class JobRunner:
    """Runs and judges jobs in one process, with one worker for each version."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._workers: dict[Path, WorkerProcess] = {}
        self._cache = Cache(CACHE_FILE)
        self._seconds: Counter[str] = Counter()
        package = ROOT / "compare"
        worker_files = [package / "calls.py", package / "worker.py", package / "worker_process.py"]
        self._worker_checksum = checksum_of_files([ROOT / "constraints.txt", *worker_files])
        self._judge_checksum = checksum_of_files([ROOT / "constraints.txt", *package.rglob("*.py")])

    def run(self, family: Family, number: int) -> JobRecord:
        comparison = self._comparison
        name = family.job_name(number)
        job = family.make_job(comparison.seed, number)
        self._seconds = Counter()

        releases = {release.label: self._result(name, job, release) for release in comparison.releases}
        tree = self._result(name, job, comparison.tree)
        results = releases | {comparison.tree.label: tree}
        findings = [find_failure(job, tree, releases), find_warning(job, tree)]
        if comparison.baseline is not None:
            baseline = self._result(name, job, comparison.baseline)
            results[comparison.baseline.label] = baseline
            findings.append(find_change(tree.answer, baseline.answer))
        failures = [failure for failure in findings if failure is not None]

        shutil.rmtree(KEPT_JOBS / name, ignore_errors=True)
        if failures or comparison.keep_all:
            keep_files(KEPT_JOBS / name, job, results)
        outcomes = {label: result.outcome for label, result in results.items()}
        return JobRecord(
            family.name,
            name,
            job.description,
            outcomes,
            tree.cause,
            failures,
            self._seconds,
            note_count=len(tree.answer.notes) if tree.answer.status is Status.DONE else None,
            has_warning=bool(tree.answer.warnings),
        )

    def _result(self, name: str, job: Job, version: Version) -> Result:
        """Return a version's judged answer. An answer that was judged before is not read again."""
        answer = self._answer(job, version)
        if answer.status is not Status.DONE:
            return judge_answer(job, answer)
        outputs_checksum = hashlib.sha256(repr(answer.outputs).encode()).hexdigest()
        key = f"outcome {self._judge_checksum} {self._comparison.seed} {name} {outputs_checksum}"
        finding = self._cache.get(key)
        if finding is None:
            result = judge_answer(job, answer)
            finding = (result.outcome, result.cause)
            self._cache.put(key, finding)
        return Result(answer, *finding)

    def _answer(self, job: Job, version: Version) -> Answer:
        if version.release_number and _as_numbers(version.release_number) < _as_numbers(job.since):
            return Answer(Status.NOT_OFFERED, f"offered since {job.since}")
        key = f"answer {self._worker_checksum} {version.commit} {job.digest()}"
        answer = self._cache.get(key)
        if answer is not None:
            return answer

        worker = self._workers.setdefault(version.import_path, WorkerProcess(version))
        start = time.monotonic()
        try:
            answer = worker.run(job.call, job.inputs)
        except WorkerLostError as error:
            # The machine may have been at fault, so this is not cached.
            return Answer(Status.CRASHED, str(error))
        finally:
            self._seconds[version.label] += time.monotonic() - start
        if version.commit is not None:
            self._cache.put(key, answer)
        return answer


def _as_numbers(release_number: str) -> list[int]:
    return [int(part) for part in release_number.split(".")]


def keep_files(folder: Path, job: Job, results: dict[str, Result]) -> None:
    """Write a job's inputs, each version's outputs, and a page that says what happened."""
    files = {f"input/{name}": content for name, content in job.inputs.items()}
    lines = [f"A synthetic job: {job.description}", "", f"In input/: {job.call}"]
    for label, result in results.items():
        files |= {f"{label}/{name}": content for name, content in result.answer.outputs.items()}
        lines += ["", f"== {label}: {result.outcome.value}"]
        if result.outcome is Outcome.WRONG:
            lines.append(result.cause)
        lines.append(result.answer.message.rstrip())
    files["job.txt"] = "\n".join([*lines, ""]).encode()
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


_runner: JobRunner
"""The one runner of a process of the pool."""


def _start_runner(comparison: Comparison) -> None:
    global _runner
    _runner = JobRunner(comparison)


def _run_job(selected: tuple[Family, int]) -> JobRecord:
    return _runner.run(*selected)


def run_jobs(comparison: Comparison, selection: list[tuple[Family, int]]) -> Iterator[JobRecord]:
    """Yield the record of each selected job, in order. A job is selected by its family and its number."""
    # Making the database here keeps the two processes from making it at once.
    Cache(CACHE_FILE).close()
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(PROCESSES, context, initializer=_start_runner, initargs=(comparison,))
    try:
        yield from pool.map(_run_job, selection, chunksize=JOBS_PER_GROUP)
    finally:
        pool.shutdown(cancel_futures=True)

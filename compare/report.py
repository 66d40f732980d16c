"""Print what a run found: each failure, and the counts by family and version."""

import statistics
import textwrap
from collections import Counter
from dataclasses import dataclass, field

from compare.intended import IntendedDifference
from compare.outcomes import Failure, FailureKind, Outcome
from compare.runner import KEPT_JOBS, JobRecord
from compare.versions import ROOT

LONGEST_CAUSE = 300
MOST_NOTES_OF_THE_MEDIAN_JOB = 1
"""Beside its closing line. Where every job has several notes, nobody reads them."""


@dataclass
class Findings:
    """A run's failures, apart from those that an intended difference excuses."""

    failures: list[tuple[JobRecord, Failure]] = field(default_factory=list)
    excused: Counter[IntendedDifference] = field(default_factory=Counter)
    has_too_many_notes: bool = False

    @property
    def fails(self) -> bool:
        return bool(self.failures) or self.has_too_many_notes


def collect_findings(records: list[JobRecord], intended: list[IntendedDifference]) -> Findings:
    findings = Findings()
    for record in records:
        title = f"{record.name}: {record.description}"
        for failure in record.failures:
            excuses = [difference for difference in intended if difference.excuses(title, failure)]
            findings.excused.update(excuses)
            if not excuses:
                findings.failures.append((record, failure))
    return findings


def median_note_count(records: list[JobRecord]) -> int:
    """Return how many notes the median job has, among those to which the tree gave a result."""
    counts = [record.note_count for record in records if record.note_count is not None]
    return statistics.median_high(counts) if counts else 0


def print_note_counts(records: list[JobRecord]) -> None:
    jobs_by_count = Counter(record.note_count for record in records if record.note_count is not None)
    shares = ", ".join(f"{jobs} with {count}" for count, jobs in sorted(jobs_by_count.items()))
    print(f"\nnotes beside the closing line: the median job has {median_note_count(records)} ({shares})")
    print(f"jobs with a warning, fair or not: {sum(record.has_warning for record in records)}")


def print_failures(findings: Findings, rerun_options: list[str]) -> None:
    for record, failure in findings.failures:
        rerun_arguments = " ".join([record.name, *rerun_options])
        print(f"FAILED {record.name} ({record.description})")
        print(f"    {failure.kind.value}: {_one_line(failure.cause)}")
        print(f'    make compare ARGS="{rerun_arguments}"; files in {(KEPT_JOBS / record.name).relative_to(ROOT)}')


def print_refusals(records: list[JobRecord], tree_label: str) -> None:
    """Print the jobs that the tree refuses without failing, to show whether the generators make sound jobs."""
    for record in records:
        if record.outcomes[tree_label] is not Outcome.RIGHT and not record.failures:
            print(f"refused {record.name} ({record.description})\n    {_one_line(record.tree_cause)}")


def _one_line(text: str) -> str:
    return textwrap.shorten(text, LONGEST_CAUSE, placeholder=" ...")


def print_counts(records: list[JobRecord]) -> None:
    families: dict[str, list[JobRecord]] = {}
    for record in records:
        families.setdefault(record.family, []).append(record)
    if len(families) > 1:
        families["all"] = records

    headings = [outcome.value for outcome in Outcome]
    print("\n" + _table_row("family", "version", [*headings, "seconds"]))
    for family, members in families.items():
        first_cell = f"{family} ({len(members)})"
        for label in members[0].outcomes:
            counts = Counter(record.outcomes[label] for record in members)
            seconds = sum(record.seconds[label] for record in members)
            cells = [str(counts[outcome] or ".") for outcome in Outcome]
            print(_table_row(first_cell, label, [*cells, f"{seconds:.1f}"]))
            first_cell = ""


def _table_row(family: str, version: str, cells: list[str]) -> str:
    return f"{family:22}{version:18}" + "".join(f"{cell:>12}" for cell in cells)


def print_intended(findings: Findings, intended: list[IntendedDifference], is_full_run: bool) -> None:
    for difference in intended:
        count = findings.excused[difference]
        if count > 0:
            print(f"intended, in {count} jobs: {difference.reason}")
        elif is_full_run:
            print(f"warning: this entry of compare/intended.py matches no job any more: {difference.reason}")


def print_conclusion(findings: Findings, job_count: int, seconds: float) -> None:
    if not findings.fails:
        print(f"\npassed: {job_count} jobs in {seconds:.0f} s")
    if findings.has_too_many_notes:
        print(f"\nFAILED: the median job has more than {MOST_NOTES_OF_THE_MEDIAN_JOB} note beside its closing line")
    if not findings.failures:
        return
    counts = Counter(failure.kind for _, failure in findings.failures)
    by_kind = ", ".join(f"{kind.value}: {counts[kind]}" for kind in FailureKind if counts[kind])
    print(f"\nFAILED: {len(findings.failures)} failures ({by_kind}) among {job_count} jobs in {seconds:.0f} s")

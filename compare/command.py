"""Read the arguments of `make compare`, run the comparison, and return its exit code."""

import argparse
import math
import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from compare import report
from compare.families import FAMILIES
from compare.intended import INTENDED_DIFFERENCES
from compare.jobs import Family
from compare.releases import RELEASES, Release
from compare.runner import PROCESSES, Comparison, JobRecord, run_jobs
from compare.versions import ROOT, SetupError, Version, install_commit, missing_releases, working_tree

DEFAULT_SEED = 1
PROGRESS_EVERY = 500


def parse_arguments(arguments: list[str]) -> argparse.Namespace:
    family_names = ", ".join(family.name for family in FAMILIES)
    parser = argparse.ArgumentParser(prog="make compare", description="Compare the working tree with the releases.")
    parser.add_argument("names", nargs="*", help=f"families ({family_names}) or single jobs, such as lists-0017")
    parser.add_argument("--seed", type=int, default=DEFAULT_SEED, help="make other jobs of the same kinds")
    parser.add_argument("--scale", type=float, default=1.0, help="multiply the number of each family's jobs")
    tree = parser.add_mutually_exclusive_group()
    tree.add_argument("--tree", metavar="COMMIT", help="judge this commit in place of the working tree")
    tree.add_argument("--tree-path", metavar="DIR", type=Path, help="judge another checkout, with its kernels compiled")
    parser.add_argument("--same-as", metavar="COMMIT", help="fail also where an output differs from this commit's")
    parser.add_argument("--refusals", action="store_true", help="list the refusals that are no failure too")
    return parser.parse_args(arguments)


def select_jobs(names: list[str], scale: float) -> list[tuple[Family, int]]:
    """Return the family and the number of each job that the names ask for. No name asks for all."""
    families = {family.name: family for family in FAMILIES}
    selection = []
    for name in names or families:
        family_name, _, number = name.rpartition("-")
        if name in families:
            count = math.ceil(families[name].count * scale)
            selection += [(families[name], number) for number in range(count)]
        elif family_name in families and number.isdecimal():
            selection.append((families[family_name], int(number)))
        else:
            raise SetupError(f"{name} is neither a job nor one of the families {', '.join(families)}")
    if not selection:
        raise SetupError("no job is selected")
    return selection


def _install_release(release: Release) -> Version:
    return install_commit(release.commit, release.number, release_number=release.number)


def prepare_comparison(options: argparse.Namespace) -> Comparison:
    """Install what is not yet installed, and return the versions of this run."""
    if shutil.which("ogr2ogr") is None:
        raise SetupError("GDAL's ogr2ogr is needed to write and read data sets (in Debian: gdal-bin)")
    with ThreadPoolExecutor(PROCESSES) as pool:
        releases = list(pool.map(_install_release, reversed(RELEASES)))[::-1]

    tree = working_tree(options.tree_path or ROOT)
    if options.tree:
        tree = install_commit(options.tree, "tree")
    baseline = None
    if options.same_as:
        baseline = install_commit(options.same_as, "same-as")

    family_names = {family.name for family in FAMILIES}
    names_single_jobs = bool(options.names) and family_names.isdisjoint(options.names)
    return Comparison(releases, tree, baseline, options.seed, keep_all=names_single_jobs)


def rerun_options(options: argparse.Namespace) -> list[str]:
    """Return the options that a single job needs in order to run as it did in this run."""
    words = []
    if options.seed != DEFAULT_SEED:
        words.append(f"--seed {options.seed}")
    if options.tree:
        words.append(f"--tree {options.tree}")
    if options.tree_path:
        words.append(f"--tree-path {options.tree_path}")
    if options.same_as:
        words.append(f"--same-as {options.same_as}")
    return words


def run_comparison(options: argparse.Namespace) -> int:
    start = time.monotonic()
    selection = select_jobs(options.names, options.scale)
    comparison = prepare_comparison(options)
    records: list[JobRecord] = []
    for record in run_jobs(comparison, selection):
        records.append(record)
        if len(records) % PROGRESS_EVERY == 0:
            print(f"{len(records)} of {len(selection)} jobs", file=sys.stderr, flush=True)

    findings = report.collect_findings(records, INTENDED_DIFFERENCES)
    if not options.names:
        # A single family, such as that of lists with words of their own, may fairly have more.
        findings.has_too_many_notes = report.median_note_count(records) > report.MOST_NOTES_OF_THE_MEDIAN_JOB
    if options.refusals:
        report.print_refusals(records, comparison.tree.label)
    report.print_failures(findings, rerun_options(options))
    report.print_counts(records)
    report.print_note_counts(records)
    is_usual_run = not options.names and options.scale >= 1 and options.seed == DEFAULT_SEED and not options.same_as
    report.print_intended(findings, INTENDED_DIFFERENCES, is_full_run=is_usual_run)
    report.print_conclusion(findings, len(records), time.monotonic() - start)
    return 1 if findings.fails else 0


def main(arguments: list[str], repository: Path = ROOT) -> int:
    """Return 0 if the tree passes or the comparison is skipped, 1 if it fails, and 2 if it could not be made."""
    options = parse_arguments(arguments)
    missing = missing_releases(repository)
    if missing:
        cause = f"the git history lacks the releases {', '.join(missing)}"
        if os.environ.get("CI"):
            print(f"error: {cause}. CI must not skip the comparison: fetch the whole history", file=sys.stderr)
            return 2
        print(f"skipped: {cause}")
        return 0
    try:
        return run_comparison(options)
    except SetupError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2

"""Find and install the versions of passpunkt that a run compares.

A commit is installed without its dependencies into a folder of its own, and takes them from the running environment.
"""

import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from compare.releases import RELEASES

ROOT = Path(__file__).resolve().parents[1]
WORK_FOLDER = ROOT / ".compare"


class SetupError(Exception):
    """A version could not be installed or started, so nothing can be said about it."""


@dataclass(frozen=True)
class Version:
    label: str
    import_path: Path
    """The folder that holds its package `passpunkt`."""
    commit: str | None = None
    """None for a working tree, whose answers are never cached."""
    release_number: str | None = None


def resolve_commit(name: str, repository: Path = ROOT) -> str | None:
    """Return a commit's full hash, or None if git, the history or that commit is missing."""
    command = ["git", "-C", str(repository), "rev-parse", "--verify", "--quiet", f"{name}^{{commit}}"]
    try:
        process = subprocess.run(command, capture_output=True, text=True)
    except FileNotFoundError:
        return None
    return process.stdout.strip() or None


def missing_releases(repository: Path = ROOT) -> list[str]:
    """Return the numbers of the releases whose commits the repository does not hold."""
    return [release.number for release in RELEASES if resolve_commit(release.commit, repository) is None]


def working_tree(checkout: Path) -> Version:
    """Return a checkout as it stands, with the kernels that its last `make` compiled."""
    return Version("tree", checkout.resolve() / "service")


def install_commit(name: str, label: str, release_number: str | None = None) -> Version:
    """Install a commit, unless an earlier run has done so."""
    commit = resolve_commit(name)
    if commit is None:
        raise SetupError(f"git does not know the commit {name}")
    folder = WORK_FOLDER / "installed" / f"{commit[:12]}-{sys.implementation.cache_tag}"
    if not folder.exists():
        print(f"installing {name} into {folder.relative_to(ROOT)}", file=sys.stderr, flush=True)
        _build(commit, folder)
    return Version(label, folder, commit, release_number)


def _build(commit: str, folder: Path) -> None:
    """Build a commit into `folder`, which appears only when it is complete."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
        archive = Path(temporary, "source.tar")
        source = Path(temporary, "source")
        installed = Path(temporary, "installed")
        _run(["git", "-C", str(ROOT), "archive", "--output", str(archive), commit])
        source.mkdir()
        _run(["tar", "-xf", str(archive), "-C", str(source)])

        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        options = ["--no-deps", "--no-build-isolation", "--constraint", str(ROOT / "constraints.txt")]
        _run([*pip, *options, "--target", str(installed), str(source), *_extra_packages(commit)])
        shutil.move(installed, folder)


def _extra_packages(commit: str) -> tuple[str, ...]:
    for release in RELEASES:
        if commit.startswith(release.commit):
            return release.extra_packages
    return ()


def _run(command: list[str]) -> None:
    process = subprocess.run(command, capture_output=True, text=True)
    if process.returncode != 0:
        raise SetupError(f"{' '.join(command)} failed:\n{process.stdout}{process.stderr}")

"""Runs the manual. In a `console` block, `$` starts a command and the rest is its output, where `...`
stands for anything and spacing does not count."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import harness
from support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def blocks(page, kind):
    return re.findall(rf"(?ms)^```{kind}\n(.*?)^```", page.read_text())


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name)
def test_commands_print_what_the_page_shows(page, server, tmp_path):
    # The README's examples must run where there is nothing but the installed command.
    if page.name != "README.md":
        shutil.copytree(EXAMPLES, tmp_path / "examples")
    folder = tmp_path
    with ExitStack() as servers:
        for step in "".join(blocks(page, "console")).replace("curl ", "curl -sS ").split("$ ")[1:]:
            command, shown = re.fullmatch(r"(?s)(.*?\n(?: {4}.*?\n)*)(.*)", step).groups()
            if command.startswith("cd "):
                folder /= command[3:].strip()
            elif command.startswith("passpunkt serve"):
                server = servers.enter_context(harness.service(*command.split()[2:-1], cwd=folder))
            else:
                command = command.replace("http://127.0.0.1:8000", server.url)
                run = subprocess.run(command, shell=True, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
                said = run.stdout + run.stderr
                assert bool(run.returncode) == shown.startswith("error"), said
                pattern = ".*".join(map(re.escape, "".join(shown.split()).split("...")))
                assert re.match(pattern, "".join(said.split())), f"{command}\n{said}"


def test_python_and_recipes_run(cli, tmp_path):
    code = [block for page in PAGES for block in blocks(page, "python")]
    assert len(code) >= 2
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    for block in code:
        exec(block, {})
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    (tmp_path / "recipes.toml").write_text(*blocks(ROOT / "docs/formats.md", "toml"))
    assert cli("tables", "rebuild", "recipes.toml").out.endswith(b"county: new\n")


def test_links_lead_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r'(?:\]\(|src=")(?!https:)([\w./-]+)(?:#([\w-]+))?', page.read_text()):
            assert (page.parent / name).exists(), f"{page}: {name}"
            if anchor:
                assert f"# {anchor.replace('-', ' ')}\n" in (page.parent / name).read_text().lower()


def test_the_synthetic_examples_are_what_their_scripts_write(tmp_path):
    subprocess.run([sys.executable, EXAMPLES / "make_town.py", tmp_path], check=True)
    written = {path.relative_to(tmp_path): path.read_text() for path in tmp_path.rglob("*.*")}
    assert len(written) == 13 and written == {name: (EXAMPLES / name).read_text() for name in written}
    network = subprocess.check_output([sys.executable, EXAMPLES / "make_demo_network.py"])
    assert network == (ROOT / "tables/demo-network.gkf").read_bytes()

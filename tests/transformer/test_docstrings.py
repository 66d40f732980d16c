"""The examples in the docstrings of the package, of its classes and of its errors."""

import doctest

import pytest

import passpunkt
from passpunkt.core import errors
from passpunkt.routing import result, transformer


@pytest.mark.parametrize("module", [passpunkt, errors, result, transformer], ids=lambda module: module.__name__)
def test_the_examples_run_without_files(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(module)
    assert outcome.attempted > 0 and outcome.failed == 0

"""Each public name has a docstring with an example, and the examples run."""

import doctest

import pytest

import passpunkt


@pytest.mark.parametrize("name", passpunkt.__all__)
def test_the_examples_of_a_public_name_run_in_an_empty_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for examples in doctest.DocTestFinder().find(getattr(passpunkt, name), name, globs={}):
        runner.run(examples)
    assert runner.tries > 0 and runner.failures == 0


def test_the_example_of_the_package_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (examples,) = doctest.DocTestFinder(recurse=False).find(passpunkt, globs={})
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert result.attempted > 0 and result.failed == 0

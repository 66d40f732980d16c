"""The tests' own rule for what is missing on a machine."""

import pytest

from support import public


def test_missing_public_data_is_a_skip_at_home_and_a_failure_in_ci(monkeypatch):
    monkeypatch.delenv("CI", raising=False)
    with pytest.raises(pytest.skip.Exception):
        public("no/such/file")
    monkeypatch.setenv("CI", "true")
    with pytest.raises(pytest.fail.Exception, match="CI must not skip"):
        public("no/such/file")

"""What a release has offered stays."""

import pydoc

import numpy as np
import pytest

import interface
import passpunkt
from support import EXAMPLES


def test_the_released_interface_only_grows():
    released = interface.recorded()
    assert {"passpunkt transform --from", "GET /v1/transform ?east", "Result.accuracy"} <= released
    assert sorted(released - interface.lines()) == []


def test_dir_and_help_show_every_public_name():
    assert set(passpunkt.__all__) <= set(dir(passpunkt))
    page = pydoc.plain(pydoc.render_doc(passpunkt))
    assert [name for name in passpunkt.__all__ if f" {name}(" not in page] == []


@pytest.mark.parametrize("value", ["false", "no", "", 2, [], np.array([True, False])])
def test_a_switch_that_is_no_boolean_is_refused(value):
    with pytest.raises(passpunkt.UsageError, match=r"(?s)skip_area_check is .* True or False"):
        passpunkt.Transformer(31467, 25832, via="none", skip_area_check=value)
    with pytest.raises(passpunkt.UsageError, match="robust is"):
        passpunkt.adjust(EXAMPLES / "town/network", robust=value)


@pytest.mark.parametrize(
    ("value", "status"),
    [
        (True, "ok"),
        (1, "ok"),
        (np.True_, "ok"),
        (False, "outside"),
        (0, "outside"),
        (np.False_, "outside"),
        (None, "outside"),
    ],
)
def test_a_switch_takes_every_kind_of_boolean(value, status):
    transformer = passpunkt.Transformer(31467, 25832, via="none", on_error="flag", skip_area_check=value)
    assert transformer.transform(5569241.722, 3588014.385).status == status

"""What a release has offered stays."""

import interface


def test_the_released_interface_only_grows():
    released = interface.recorded()
    assert {"passpunkt transform --from", "GET /v1/transform ?east", "Result.accuracy"} <= released
    assert sorted(released - interface.lines()) == []

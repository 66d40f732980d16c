"""Find the keys that a release's JSON answer has and the tree's lacks."""

import json
from collections import defaultdict


def lost_keys(release_answer: bytes, tree_answer: bytes) -> list[str]:
    """Return the paths of the lost keys, such as `points[].accuracy`.

    The items of a list are taken together. A list that is now empty, or a member that is now null, loses no key: an
    answer may have fewer notes, or no suspect.
    """
    before = _keys_by_path(json.loads(release_answer))
    after = _keys_by_path(json.loads(tree_answer))
    lost = []
    for path, keys in before.items():
        if path in after:
            lost += [f"{path}.{key}".removeprefix(".") for key in sorted(keys - after[path])]
    return lost


def _keys_by_path(document: object) -> dict[str, set[str]]:
    """Return the keys of every object in a document. A number or a text counts as an object without keys."""
    keys: dict[str, set[str]] = defaultdict(set)
    pending = [("", document)]
    while pending:
        path, value = pending.pop()
        if isinstance(value, dict):
            keys[path].update(value)
            pending += [(f"{path}.{key}", member) for key, member in value.items()]
        elif isinstance(value, list):
            pending += [(f"{path}[]", item) for item in value]
        elif value is not None:
            keys.setdefault(path, set())
    return keys

"""PROJ's deformation models, such as New Zealand's: a JSON file that names the grids of its components."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from passpunkt.core.errors import DataError
from passpunkt.crs.proj_strings import folder_for_this_process


def is_deformation_model(path: Path) -> bool:
    """Return whether a file says that it is a deformation model. PROJ's triangulations are JSON too."""
    return path.suffix.lower() == ".json" and b'"deformation_model_master_file"' in path.read_bytes()


def _read_model(path: Path) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Return a model, and those of its members that name a grid."""
    try:
        model = json.loads(path.read_bytes())
        members = [component["spatial_model"] for component in model["components"]]
        if all(isinstance(member["filename"], str) for member in members):
            return model, members
    except (ValueError, LookupError, TypeError):
        pass
    raise DataError("{file} is no deformation model that can be read", code="damaged", file=path.name)


def component_names(path: Path) -> list[str]:
    """Return the names of the grids that a model needs."""
    _, members = _read_model(path)
    return list(dict.fromkeys(member["filename"] for member in members))


def with_pinned_components(path: Path, files: dict[str, Path]) -> Path:
    """Return a copy of a model that names each grid by its path. PROJ would seek them in its own folders only."""
    model, members = _read_model(path)
    for member in members:
        member["filename"] = str(files[member["filename"]].resolve())
    return _temporary_file(json.dumps(model))


@cache
def _temporary_file(text: str) -> Path:
    path = folder_for_this_process() / "model.json"
    path.write_text(text)
    return path

import shutil

import pytest

from support import DATA


@pytest.fixture
def transform(cli, tmp_path):
    """`passpunkt transform` with one line of arguments, in a copy of the folder of made-up grids and lists."""
    for folder in ("operations", "first-use"):
        shutil.copytree(DATA / "inputs" / folder, tmp_path / folder)
    shutil.copytree(DATA / "inputs/operations", tmp_path, dirs_exist_ok=True)
    shutil.copytree(DATA / "inputs/field-lists", tmp_path, dirs_exist_ok=True)
    return lambda line, code=0: cli("transform", *line.split(), code=code)


@pytest.fixture
def without_proj_data(monkeypatch, tmp_path):
    """As after a plain `pip install`: PROJ's only folder of grids is an empty user folder, which is returned."""
    from passpunkt.vias import catalogue, folders, shift_grid

    folder = tmp_path / "user-folder"
    monkeypatch.setattr("pyproj.datadir.get_user_data_dir", lambda create=False: str(folder))
    for module in (folders, shift_grid):
        monkeypatch.setattr(module, "proj_folders", lambda: [folder] if folder.is_dir() else [])
    monkeypatch.setattr(catalogue, "shipped_catalogue", catalogue.Catalogue)
    return folder

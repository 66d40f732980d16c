"""Chains as one text, and the direction of a link."""

import pickle
import shutil

import pytest

from passpunkt import Transformer, UsageError
from support import first_point

THERE = "utm32.csv --from 25832 --to 31467 --via EPSG:1776"


def test_a_correction_grid_after_a_change_of_datum_needs_its_direction(transform):
    assert "nothing tells its direction" in transform(f"{THERE} --via correction.tif", code=2).err
    assert "forward: or inverse:" in transform(f"{THERE} --via correction.tif --inverse", code=2).err


@pytest.mark.parametrize(
    ("there", "back"), [("inverse:", ""), ("inverse:", "forward:"), ("forward:", "inverse:"), ("FORWARD:", "Inverse:")]
)
def test_a_correction_grid_leads_back_once_its_direction_is_told(transform, there, back):
    transform(f"{THERE} --via {there}correction.tif -o gk3.csv")
    run = transform(f"gk3.csv --from 31467 --to 25832 --via {back}correction.tif,EPSG:1776")
    # The inverse of a Helmert transformation in 2D closes to a millimetre.
    assert first_point(run) == pytest.approx([533400, 5684700], abs=1e-3)


@pytest.mark.parametrize(("via", "sign"), [("", 1), ("forward:", 1), ("inverse:", -1)])
def test_a_single_correction_grid_runs_as_told(transform, via, sign):
    lon, lat, _ = first_point(transform(f"gnss.csv --from 4314 --to 4314 --via {via}correction.tif"))
    assert (lon, lat) == pytest.approx((9.4797 + sign * 0.005 / 3600, 51.3127 + sign * 0.004 / 3600), abs=1e-10)


def test_a_direction_against_the_datums_is_refused():
    plain = Transformer(31467, 25832, via="EPSG:1776").transform(3533500, 5686500)
    told = pickle.loads(pickle.dumps(Transformer(31467, 25832, via="forward:EPSG:1776"))).transform(3533500, 5686500)
    assert (told.east, told.north) == (plain.east, plain.north)
    with pytest.raises(UsageError, match="runs forwards"):
        Transformer(31467, 25832, via="inverse:EPSG:1776")
    with pytest.raises(UsageError, match="runs backwards"):
        Transformer(25832, 31467, via="forward:EPSG:1776")
    with pytest.raises(UsageError, match="does not lead on"):
        Transformer(31468, 31255, via="inverse:EPSG:1776,EPSG:1619")


def test_inverse_before_a_table_is_the_option_inverse():
    by_option = Transformer(via="demo-synthetic", inverse=True, on_error="flag").transform(3588000, 5569000)
    by_name = Transformer(via="inverse:demo-synthetic", on_error="flag").transform(3588000, 5569000)
    assert (by_name.east, by_name.steps) == (by_option.east, by_option.steps) and by_name.steps[0]["inverse"]


def test_commas_part_a_chain_in_every_interface(client):
    point = Transformer(31468, 31255, via="EPSG:1776, EPSG:1619").transform(4575000, 5297000)
    query = "source=31468&target=31255&east=4575000&north=5297000&via=EPSG:1776,inverse:EPSG:1619"
    (answer,) = client.get(f"/v1/transform?{query}").json["points"]
    assert answer["east"] == pytest.approx(point.east, abs=1e-4)
    assert "20 links at most" in client.get(f"/v1/transform?{query}" + ",none" * 19).json["detail"]


@pytest.mark.parametrize("via", ["tables/a,b.tif", "a,b", "forward:a,b", "inverse:c"])
def test_a_files_own_name_is_never_taken_apart(transform, tmp_path, via):
    (tmp_path / "tables").mkdir()
    for name in ("a,b.tif", "inverse:c.tif"):
        shutil.copy(tmp_path / "correction.tif", tmp_path / "tables" / name)
    assert first_point(transform(f"gnss.csv --from 4314 --to 4314 --tables tables --via {via}"))[0] > 9.4797

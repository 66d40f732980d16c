"""Grids are read as their specifications say, and checked against PROJ. The made-up geoid is a plane."""

import json
import logging
import shutil
import struct
import subprocess

import numpy as np
import pyproj
import pytest
import tifffile

from passpunkt import DataError, PasspunktError, Transformer, UsageError
from passpunkt.grids.geotiff import read_geotiff_header
from passpunkt.grids.grid import Lattice, serving_order
from passpunkt.grids.plane_shifts import PlaneShiftFile
from passpunkt.vias import epsg, epsg_heights
from support import DATA, first_point, public, skip_or_fail

FOLDER = DATA / "inputs/operations"
TO_DHHN2016 = "gnss.csv --from 4937 --to EPSG:4258+7837"
KASSEL = 9.4797, 51.3127
HEIGHT = 169.4745
"""Of Kassel at 215 m above the ellipsoid, by hand."""
GEOID = {"TYPE": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "target_crs_epsg_code": 7837}
SHIFTS = {"TYPE": "HORIZONTAL_OFFSET", "target_crs_epsg_code": 4258}
LAT, LON = np.mgrid[52:50:41j, 9:11:41j]


def geoid(lon, lat):
    return 46 + 1.2 * (lon - 9) - 0.8 * (lat - 50)


def write_grid(
    path,
    values,
    items,
    band_items=(),
    system=4258,
    nodata=None,
    raster_type=2,
    step=(0.05, 0.05),
    is_plane=False,
    **more,
):
    """Write a page whose first node is at 9° east and 52° north, or at 50° if the rows run northwards."""
    text = "".join(f'<Item name="{name}">{value}</Item>' for name, value in items.items())
    for band, own in enumerate(band_items):
        text += "".join(f'<Item name="{k}" sample="{band}" role="{k.lower()}">{v}</Item>' for k, v in own.items())
    model_type, system_key = (1, 3072) if is_plane else (2, 2048)
    keys = [(1024, model_type), *([(1025, raster_type)] if raster_type else []), (system_key, system)]
    directory = [1, 1, 1, len(keys), *(number for key, value in keys for number in (key, 0, 1, value))]
    tags = [
        (33550, "d", 3, (*step, 0)),
        (33922, "d", 6, (0, 0, 0, 9, 52 if step[1] > 0 else 50, 0)),
        (34735, "H", len(directory), directory),
        (42112, "s", 0, f"<GDALMetadata>{text}</GDALMetadata>"),
        *([(42113, "s", 0, nodata)] if nodata else []),
    ]
    if np.ndim(values) == 3:
        more.setdefault("planarconfig", "separate")
    tifffile.imwrite(path, values, photometric="minisblack", extratags=tags, metadata=None, **more)
    return path


def heights_by(grid, lon=KASSEL[0], lat=KASSEL[1], **options):
    return Transformer(4937, "4258+7837", via=grid, **options).transform(lon, lat, np.full(np.shape(lon), 215.0))


@pytest.mark.parametrize(
    "layout",
    [
        "plain",
        "second-band",
        "accuracy-page",
        "band-scale",
        "subgrid-offset",
        "big-endian",
        "float64",
        "two-bands-predictor",
    ],
)
def test_a_geoid_is_read_as_its_specification_says(transform, layout):
    run = transform(f"{TO_DHHN2016} --via geoid-{layout}.tif")
    assert first_point(run)[2] == HEIGHT and "confirms" not in run.err


def test_the_nodata_of_a_subgrid_is_outside(transform):
    assert "beside an empty node" in transform(f"{TO_DHHN2016} --via geoid-subgrid-nodata.tif", code=1).err
    assert heights_by(FOLDER / "geoid-subgrid-nodata.tif", 9.3, 51.3).height == pytest.approx(215 - geoid(9.3, 51.3))


@pytest.mark.parametrize(
    "options",
    [
        "-co COMPRESS=LZW",
        "-co COMPRESS=LZW -co PREDICTOR=3 -co INTERLEAVE=PIXEL -co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=32",
        "-co COMPRESS=DEFLATE -co PREDICTOR=2 -co INTERLEAVE=PIXEL -co ENDIANNESS=BIG -co BLOCKYSIZE=7",
        "-co COMPRESS=DEFLATE -co PREDICTOR=3 -co INTERLEAVE=BAND -co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16",
        "-co COMPRESS=DEFLATE -co PREDICTOR=3 -ot Float64 -co BIGTIFF=YES",
        "-co COMPRESS=PACKBITS -co ENDIANNESS=BIG",
        "-co COMPRESS=ZSTD -co PREDICTOR=2",
        "-co COMPRESS=LZMA",
        "-of COG -co BLOCKSIZE=16",
        "-ot UInt16 -scale 40 50 0 50000 -a_scale 0.0002 -a_offset 40 -co COMPRESS=LZW -co PREDICTOR=2",
        "-mo AREA_OR_POINT=Area",
    ],
)
def test_a_geoid_is_read_in_any_layout_that_gdal_writes(tmp_path, options):
    if not shutil.which("gdal_translate"):
        skip_or_fail("needs GDAL")
    bands = np.array([np.full(LON.shape, 45.0), geoid(LON, LAT)], "f4")
    descriptions = [{"DESCRIPTION": "geoid_undulation_accuracy"}, {"DESCRIPTION": "geoid_undulation"}]
    write_grid(tmp_path / "given.tif", bands, GEOID, descriptions)
    subprocess.run(["gdal_translate", "-q", *options.split(), "given.tif", "new.tif"], cwd=tmp_path, check=True)
    lon, lat = np.random.default_rng(0).uniform([9, 50], [11, 52], (200, 2)).T
    assert heights_by(tmp_path / "new.tif", lon, lat).height == pytest.approx(215 - geoid(lon, lat), abs=1e-4)


def test_rows_that_run_northwards_and_feet_are_read(tmp_path):
    feet = (geoid(LON, LAT)[::-1] * 3937 / 1200).astype("f4")
    grid = write_grid(tmp_path / "a.tif", feet, GEOID, [{"UNITTYPE": "US survey foot"}], step=(0.05, -0.05))
    assert heights_by(grid).height == pytest.approx(HEIGHT, abs=1e-4)


def test_a_geoid_that_proj_reads_otherwise_is_refused(tmp_path):
    # Without a raster type, GeoTIFF puts a node in its pixel's middle, and PROJ at its corner.
    grid = write_grid(tmp_path / "a.tif", geoid(LON, LAT).astype("f4"), GEOID, raster_type=None)
    with pytest.raises(DataError, match="read it differently"):
        heights_by(grid)


def test_a_geoid_that_proj_cannot_read_gets_a_note(tmp_path):
    grid = write_grid(tmp_path / "a.tif", geoid(LON, LAT).astype("f4"), GEOID, [{"DESCRIPTION": "N"}])
    result = heights_by(grid)
    assert result.height == pytest.approx(HEIGHT, abs=1e-4) and "PROJ cannot read a.tif" in " ".join(result.notes)


@pytest.mark.parametrize("name", ["geoid-two-bands-predictor.tif", "geoid.gtx", "shifts-nodata.tif"])
def test_a_damaged_grid_never_crashes(tmp_path, name):
    data = (FOLDER / name).read_bytes()
    random = np.random.default_rng(1)
    refused = 0
    for number in range(120):
        damaged = bytearray(data[: random.integers(len(data))] if number % 4 == 0 else data)
        for position in random.integers(len(damaged), size=2) if number % 4 else ():
            damaged[position] = random.integers(256)
        path = tmp_path / f"{number}{name}"
        path.write_bytes(damaged)
        try:
            if "geoid" in name:
                heights_by(path)
            else:
                Transformer(4314, 4258, via=path).transform(*KASSEL)
        except PasspunktError:
            refused += 1
    assert refused > 30


def test_no_log_of_a_library_reaches_the_user(tmp_path, caplog):
    millimetres = np.rint(geoid(LON, LAT) * 1000).astype("i4")
    grid = write_grid(tmp_path / "a.tif", millimetres, GEOID, [{"SCALE": 0.001}], nodata="9999000.0")
    with caplog.at_level(logging.WARNING):
        assert heights_by(grid).height == pytest.approx(HEIGHT, abs=1e-4)
        assert not caplog.records
        tifffile.imread(grid)
        assert "GDAL_NODATA" in caplog.text


def test_subgrids_are_served_in_projs_order():
    parent, child = Lattice(0, 0, 1, 1, 11, 11), Lattice(2, 2, 0.5, 0.5, 5, 5)
    grandchild, overlapping = Lattice(2, 2, 0.25, 0.25, 3, 3), Lattice(9, 9, 0.1, 0.1, 31, 31)
    assert serving_order([parent, overlapping, child, grandchild]) == [3, 2, 0, 1]


# Grids of shifts


def test_declared_nodata_in_a_grid_of_shifts_is_outside(transform):
    assert (
        "outside the grid" in transform("beside-nodata.csv --from 4314 --to 4258 --via shifts-nodata.tif", code=1).err
    )
    lon, lat, _ = first_point(transform("gnss.csv --from 4314 --to 4258 --via shifts-nodata.tif"))
    assert (lon, lat) == pytest.approx((KASSEL[0] - 4.0 / 3600, KASSEL[1] - 4.3 / 3600), abs=1e-9)


@pytest.mark.parametrize("nodata", ["-32768", "-3.40282347e+38", "nan"])
@pytest.mark.parametrize("inverse", [False, True])
def test_no_point_gets_a_share_of_a_nodata_value(tmp_path, nodata, inverse):
    shifts = np.where(LON > 10.01, np.float32(nodata), np.full((2, *LON.shape), 2, "f4"))
    grid = write_grid(tmp_path / "a.tif", shifts, SHIFTS, system=4314, nodata=nodata)
    lon = 10 + np.array([-0.3, -1e-2, -1e-9, 0, 1e-12, 1e-9, 1e-6, 1e-2, 0.5]) + inverse * 2 / 3600
    systems = (4258, 4314) if inverse else (4314, 4258)
    result = Transformer(*systems, via=grid, on_error="flag").transform(lon, np.full(len(lon), 51.01))
    is_served = result.status == "ok"
    assert is_served[:2].all() and not is_served[-3:].any()
    assert result.east[is_served] - lon[is_served] == pytest.approx((-2 if inverse else 2) / 3600, abs=1e-9)


def test_one_nil_node_among_small_shifts_is_a_shift(transform):
    point = first_point(transform("gnss.csv --from 4314 --to 4258 --via shifts-one-nil-node.tif"))
    assert point[:2] == [9.4796999549, 51.3126999303]


@pytest.mark.parametrize(("metres", "status"), [(0.095, "ok"), (0.105, "outside")])
def test_a_nil_node_is_filling_from_a_step_of_a_decimetre(tmp_path, metres, status):
    shifts = np.array([np.full(LON.shape, metres / 111_200 * 3600), 0 * LON], "f4")
    shifts[:, 20, 20] = 0
    grid = write_grid(tmp_path / "a.tif", shifts, SHIFTS, system=4314)
    assert Transformer(4314, 4258, via=grid, on_error="flag").transform(10.01, 51.01).status == status


def test_shifts_that_we_would_place_otherwise_are_left_to_proj(tmp_path):
    shifts = np.random.default_rng(0).uniform(1, 2, (2, *LON.shape)).astype("f4")
    grid = write_grid(tmp_path / "a.tif", shifts, SHIFTS, system=4314, raster_type=None)
    lon, lat = np.random.default_rng(1).uniform([9.2, 50.2], [10.8, 51.8], (100, 2)).T
    result = Transformer(4314, 4258, via=grid).transform(lon, lat)
    projs = pyproj.Transformer.from_pipeline(f"+proj=hgridshift +grids={grid}").transform(lon, lat)
    assert np.array([result.east, result.north]) == pytest.approx(np.array(projs), abs=1e-11)


def test_shifts_with_nodata_follow_their_bands_units_and_sign(tmp_path):
    west, north = 0.001 + 0.0001 * (LON - 9), 0.002 + 0 * LAT
    descriptions = [
        {"DESCRIPTION": "longitude_offset", "UNITTYPE": "degree", "positive_value": "west"},
        {"DESCRIPTION": "latitude_offset", "UNITTYPE": "degree"},
    ]
    grid = write_grid(tmp_path / "a.tif", np.array([west, north], "f4"), SHIFTS, descriptions, 4314, nodata="-999")
    result = Transformer(4314, 4258, via=grid).transform(10.0, 51.0)
    assert (result.east, result.north) == pytest.approx((9.9989, 51.002), abs=1e-9)


def test_an_ntv2_file_in_minutes_is_refused_by_its_unit(tmp_path):
    (tmp_path / "a.gsb").write_bytes(public("germany/BETA2007.gsb").read_bytes().replace(b"SECONDS ", b"MINUTES "))
    with pytest.raises(DataError, match="counts in 'MINUTES'"):
        Transformer(4314, 4258, via=tmp_path / "a.gsb")


# What a grid of heights joins


def test_an_ensemble_of_heights_is_reached_through_its_member(transform):
    run = transform("aarhus.csv --from 4937 --to 7416 --via EPSG:10493 --tables denmark")
    assert first_point(run) == [574549.1795, 6223422.7750, 21.0] and "agree to 0.05 m" in run.err
    assert first_point(transform("aarhus.csv --from 4937 --to 7416 --via dvr90_2023 --tables denmark"))[2] == 21.0
    released = "--via EPSG:10493 --via PROJ:DVR90_HEIGHT_TO_DVR90_2023_HEIGHT"
    assert first_point(transform(f"aarhus.csv --from 4937 --to 7416 {released} --tables denmark"))[2] == 21.0


def test_two_members_of_an_ensemble_need_a_via():
    result = Transformer("25832+10485", "25832+5799").transform(574549.0, 6223422.0, 21.0)
    assert (result.height, result.height_accuracy) == (21.0, 0.05)
    with pytest.raises(DataError, match="name a route"):
        Transformer("25832+10485", "25832+10484").transform(574549.0, 6223422.0, 21.0)


def test_the_header_names_the_source_of_offsets(transform):
    assert first_point(transform("gnss.csv --from 4258+5783 --to 4258+7837 --via offsets-source-code.tif"))[2] == 215.02
    assert first_point(transform("gnss.csv --from 4258+7837 --to 4258+5783 --via offsets-source-code.tif"))[2] == 214.98


@pytest.mark.parametrize("grid", ["geoid-newer-code.tif", "geoid.gtx"])
def test_a_geoid_with_unknown_systems_is_taken_on_the_callers_word(transform, grid):
    run = transform(f"{TO_DHHN2016} --via {grid}")
    assert first_point(run)[2] == HEIGHT and "nothing confirms" in run.err
    back = transform(f"gnss.csv --from 4258+7837 --to 4937 --via {grid}")
    assert first_point(back)[2] == pytest.approx(430 - HEIGHT)
    # Behind the change of datum the heights would be those above Bessel's ellipsoid.
    assert first_point(transform(f"gnss.csv --from 4937 --to 31467+7837 --via {grid},EPSG:1776"))[2] == HEIGHT
    assert "is read on the datum" in transform(f"gnss.csv --from 4937 --to 31467+7837 --via EPSG:1776,{grid}", 2).err


def test_a_header_still_binds_what_it_names(transform):
    assert "name a route" in transform("gnss.csv --from 4937 --to 4258+5783 --via geoid-newer-code.tif", code=2).err


def write_level_gtx(path, value):
    """Write a synthetic GTX that has one value from Kansas to Germany."""
    path.write_bytes(struct.pack(">4d2i", 30, -110, 4, 16, 9, 9) + np.full((9, 9), value, ">f4").tobytes())
    return path


def test_a_gtx_between_physical_heights_needs_its_sign(transform, tmp_path):
    job = "gnss.csv --from 4258+5783 --to 4258+7837 --via"
    grid = write_level_gtx(tmp_path / "step.gtx", 0.25)
    assert "forward:step if its values are to be added" in transform(f"{job} {grid}", code=2).err
    assert first_point(transform(f"{job} inverse:{grid}"))[2] == 214.75
    assert first_point(transform(f"{job} forward:{grid}"))[2] == 215.25


@pytest.mark.parametrize(
    ("source", "direction", "largest", "height"), [(4937, "", -119, 334), ("4258+5783", "forward:", 29, 244)]
)
def test_an_unconfirmed_grid_must_have_values_that_its_role_allows(tmp_path, source, direction, largest, height):
    grid = write_level_gtx(tmp_path / "within.gtx", largest)
    assert Transformer(source, "4258+7837", via=f"{direction}{grid}").transform(*KASSEL, 215.0).height == height
    grid = write_level_gtx(tmp_path / "beyond.gtx", largest + 2 * np.sign(largest))
    with pytest.raises(UsageError, match="may be a terrain model"):
        Transformer(source, "4258+7837", via=f"{direction}{grid}").transform(*KASSEL, 215.0)


def test_only_vertcons_own_files_are_taken_for_millimetres(tmp_path):
    def height_by(name):
        via = f"forward:{write_level_gtx(tmp_path / name, 0.75)}"
        return Transformer("4269+7968", "4269+5703", via=via).transform(-97.3, 37.7, 400.0).height

    assert height_by("vertcon_3.0_conus.gtx") == 400.75
    with pytest.raises(DataError, match="look like metres"):
        height_by("vertconc.gtx")


@pytest.mark.parametrize("nodata", [None, "nan", "-32768"])
def test_an_undeclared_mark_of_empty_nodes_is_no_shift(tmp_path, nodata):
    shifts = np.full((2, 41, 41), 0.1, "f4") + np.linspace(0, 0.01, 41, dtype="f4")
    shifts[:, :, 30:] = 9999
    bands = [{"DESCRIPTION": f"{axis}_offset", "UNITTYPE": "metre"} for axis in ("easting", "northing")]
    path = write_grid(tmp_path / "a.tif", shifts, SHIFTS, bands, system=5514, nodata=nodata, step=(1, 1), is_plane=True)
    grid = PlaneShiftFile(path, read_geotiff_header(path).pages[0])
    east, _ = grid.shift(np.array([19.0, 38.01]), np.array([30.0, 30.0]), inverse=False)
    assert east[0] == pytest.approx(19.1025, abs=1e-4) and np.isnan(east[1])


@pytest.mark.parametrize("plane", [4269, 4267, 6318])
def test_vertcon_is_read_on_any_datum(transform, plane):
    run = transform(f"wichita.csv --from {plane}+7968 --to {plane}+5703 --via EPSG:7970 --tables kansas")
    assert first_point(run)[2] == 400.15


@pytest.mark.parametrize("via", ["EPSG:7970", "vertconc"])
def test_vertcons_gtx_files_hold_millimetres(tmp_path, via):
    nodes = np.full((9, 9), 1500, ">f4")
    (tmp_path / "vertconc.gtx").write_bytes(struct.pack(">4d2i", 22, 252, 4, 3, 9, 9) + nodes.tobytes())
    result = Transformer("4269+7968", "4269+5703", via=via, tables=tmp_path).transform(-97.3, 37.7, 400.0)
    assert result.height == pytest.approx(401.5)


# Operations


def test_a_geocentric_system_outside_epsg_is_transformed(transform):
    run = transform("geocentric.csv --from NKG:ETRF00 --to EPSG:7920 --via NKG:P1_2008_DK")
    assert first_point(run) == [3500000.0068, 629999.9838, 5276999.9961]


def test_an_operation_that_we_would_apply_wrongly_is_refused(monkeypatch):
    monkeypatch.setattr(epsg, "_to_register_axes", lambda system, east, north: (east, north))
    monkeypatch.setattr(epsg, "_from_register_axes", lambda system, first, second: (first, second))
    with pytest.raises(UsageError, match=r"would lie .* from that of PROJ's own pipeline"):
        Transformer(31467, 25832, via="EPSG:1776")


def test_a_change_of_heights_that_we_would_apply_wrongly_is_refused(monkeypatch):
    monkeypatch.setattr(epsg_heights, "_factor_of_step", lambda step: -1.0)
    (path,) = (FOLDER / "kansas").iterdir()
    with pytest.raises(UsageError, match=r"would lie 0\.300 m"):
        Transformer("4269+7968", "4269+5703", via="EPSG:7970", tables=path.parent)


def test_a_deformation_model_finds_its_components_in_the_tables_folder(tmp_path):
    """The model moves all of New Zealand a centimetre eastwards each year."""
    box = {"type": "bbox", "parameters": {"bbox": [160, -60, 180, -25]}}
    spatial_model = {"type": "GeoTIFF", "interpolation_method": "bilinear", "filename": "nz_linz_made-up.tif"}
    component = {"extent": box, "displacement_type": "horizontal", "uncertainty_type": "none"}
    component |= {"spatial_model": spatial_model}
    component |= {"time_function": {"type": "velocity", "parameters": {"reference_epoch": "2000-01-01T00:00:00Z"}}}
    model = {"file_type": "deformation_model_master_file", "format_version": "1.0", "components": [component]}
    model |= {"source_crs": "EPSG:4959", "target_crs": "EPSG:7907", "definition_crs": "EPSG:4959", "extent": box}
    model |= {"horizontal_offset_unit": "metre", "horizontal_offset_method": "addition"}
    model |= {"time_extent": {"first": "1900-01-01T00:00:00Z", "last": "2050-01-01T00:00:00Z"}}
    (tmp_path / "nz_linz_nzgd2000-20180701.json").write_text(json.dumps(model))
    with pytest.raises(UsageError, match="fetch nz_linz_made-up"):
        Transformer(4959, 7907, via="EPSG:9090", tables=tmp_path, epoch=2020)

    keys = (1, 1, 1, 2, 1024, 0, 1, 2, 1025, 0, 1, 2)
    tags = [(33550, "d", 3, (20, 35, 0)), (33922, "d", 6, (0, 0, 0, 160, -25, 0)), (34735, "H", 12, keys)]
    velocities = np.array([np.full((2, 2), 0.01), np.zeros((2, 2))], "f4")
    tifffile.imwrite(tmp_path / "nz_linz_made-up.tif", velocities, planarconfig="separate", extratags=tags)
    result = Transformer(4959, 7907, via="EPSG:9090", tables=tmp_path, epoch=2020).transform(175, -41, 0)
    assert pyproj.Geod(ellps="GRS80").inv(175, -41, result.east, result.north)[2] == pytest.approx(0.2, abs=1e-5)


# Names


def write_level_ntv2(path, labels, ellipsoids, south_west, seconds):
    """Write a synthetic NTv2 of two by two degrees, which shifts every latitude by the same seconds."""

    def record(name, value):
        if isinstance(value, str):
            return f"{name:8}{value:8}".encode()
        return f"{name:8}".encode() + struct.pack("<i4x" if isinstance(value, int) else "<d", value)

    south, west = (3600.0 * degrees for degrees in south_west)
    names = (
        "NUM_OREC NUM_SREC NUM_FILE GS_TYPE VERSION SYSTEM_F SYSTEM_T MAJOR_F MINOR_F MAJOR_T MINOR_T SUB_NAME PARENT"
    )
    names += " CREATED UPDATED S_LAT N_LAT E_LONG W_LONG LAT_INC LONG_INC GS_COUNT"
    values = [11, 11, 1, "SECONDS", "1", *labels, *ellipsoids, "A", "NONE", "", ""]
    values += [south, south + 7200, -west - 7200, -west, 3600.0, 3600.0, 9]
    nodes = np.tile(np.array([seconds, 0, 0, 0], "<f4"), 9).tobytes()
    path.write_bytes(b"".join(map(record, names.split(), values)) + nodes + record("END", ""))


BESSEL = 6377397.155, 6356078.963
GRS80 = 6378137.0, 6356752.314


def test_a_provinces_grid_serves_the_generic_nad83_csrs_without_a_way_through_wgs84(tmp_path, cli):
    write_level_ntv2(tmp_path / "NA83SCRS.GSB", ("NAD83", "CSRS"), GRS80 * 2, (45, -74), seconds=0.0036)
    (tmp_path / "a.csv").write_text("lon,lat\n-73,46\n")
    first = cli("vias", tmp_path / "a.csv", "--from", 4269, "--to", 4617, "--tables", tmp_path, "--json").json[0]
    result = Transformer(4269, 4617, via=first["via"], tables=tmp_path).transform(-73.0, 46.0)
    assert (result.east, result.north) == pytest.approx((-73, 46.000001), abs=1e-10) and first["name"] == "NA83SCRS"


def test_a_correction_grid_with_unknown_labels_goes_before_its_change_of_datum(tmp_path):
    write_level_ntv2(tmp_path / "corr.gsb", ("BSSL1841", "BSSLPSEU"), BESSEL * 2, (51, 4), seconds=0.0036)
    result = Transformer(4289, 4258, via="corr,EPSG:9281", tables=tmp_path).transform(5.0, 52.0)
    lat, lon = pyproj.Transformer.from_pipeline("EPSG:9281").transform(52.000001, 5.0)
    assert (result.east, result.north) == pytest.approx((lon, lat), abs=1e-9)

    write_level_ntv2(tmp_path / "whole.gsb", ("OLD", "NEW"), BESSEL + GRS80, (51, 4), seconds=3.0)
    with pytest.raises(UsageError, match="does not lead on"):
        Transformer(4289, 4258, via="whole,EPSG:9281", tables=tmp_path)


def test_what_is_at_hand_does_not_decide_between_two_models(tmp_path):
    write_level_ntv2(tmp_path / "GDA94_GDA2020_conformal.gsb", ("GDA94", "GDA2020"), GRS80 * 2, (-36, 148), 0.05)
    with pytest.raises(UsageError, match="may mean several grids"):
        Transformer(4283, 7844, via="GDA94", tables=tmp_path)


def test_a_grid_that_is_newer_than_the_register_goes_by_its_short_name(tmp_path):
    shutil.copy(FOLDER / "geoid-plain.tif", tmp_path / "de_bkg_gcg2099.tif")
    assert heights_by("gcg2099", tables=tmp_path).height == pytest.approx(HEIGHT, abs=1e-4)

"""Write the manual's synthetic town, fields and building site.

    python examples/make_town.py examples

No point of them exists. The old survey is bent by about a decimetre, and its point T23 was copied
with an error of 40 cm. On the site, the new northing of point 104 is 27 cm off.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pyproj

NEW, OLD = pyproj.CRS(25832), pyproj.CRS(31467)
SIDE = 7

random = np.random.RandomState(1895)
cells = [(row, column) for row in range(SIDE) for column in range(SIDE)]
grid = np.array([complex(row - 3, column - 3) for row, column in cells])
true = 5_567_400 + 587_900j + 900 * (grid + random.uniform(-0.25, 0.25, (len(grid), 2)) @ [1, 1j])
names = [f"T{number:02}" for number in range(1, len(true) + 1)]
lon, lat = pyproj.Transformer.from_crs(NEW, NEW.geodetic_crs, always_xy=True).transform(true.imag, true.real)


def write(name: str, what: str, header: str, rows: list[str]) -> None:
    path = Path(sys.argv[1], name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([f"# Synthetic: {what}", header, *rows, ""]))


def listed(point: int, z: complex) -> str:
    return f"{names[point]},{z.imag:.3f},{z.real:.3f}"


def noise(count: int, sigma: float) -> np.ndarray:
    return random.normal(0, sigma, (count, 2)) @ [1, 1j]


observations = []
for station in range(len(true)):
    zero = random.uniform(0, 400)
    for target in np.flatnonzero(np.abs(np.abs(grid - grid[station]) - 1.2) < 0.3):
        azimuth, _, length = NEW.get_geod().inv(lon[station], lat[station], lon[target], lat[target])
        reading = (azimuth / 0.9 - zero + random.normal(0, 0.0003)) % 400
        observations.append(f"direction,{names[station]},{names[target]},{reading:.5f},3,gon")
        if target == station + 1:
            observations.append(f"distance,{names[station]},{names[target]},{length + random.normal(0, 0.002):.4f},2,m")
corners = [0, SIDE - 1, len(true) - SIDE, len(true) - 1]
fixed = [listed(point, true[point]) for point in corners]
write("town/network/observations.csv", "directions and distances", "kind,from,to,value,sigma,unit", observations)
write("town/network/points.csv", "fixed points in EPSG:25832", "id,east,north,role", [f"{one},fixed" for one in fixed])

east, north = pyproj.Transformer.from_crs(OLD.geodetic_crs, OLD, always_xy=True).transform(lon + 0.0011, lat + 0.0012)
place = (true - true.mean()) / 1500
old = (
    north + 1j * east + 0.1 * (np.sin(place.imag) + 1j * np.cos(place.real + place.imag / 2)) + noise(len(true), 0.004)
)
old[names.index("T23")] += 0.4
write("town/old.csv", "the old survey in EPSG:31467", "id,east,north", [listed(*one) for one in enumerate(old)])
boundary = old.mean() + noise(6, 700)
rows = [f"{number:04};{z.imag:.3f};{z.real:.3f};Grenzstein".replace(".", ",") for number, z in enumerate(boundary, 17)]
write("town/boundary.csv", "boundary points", "Punkt-Nr.;Rechtswert;Hochwert;Vermarkung", rows)

for name, centre in (("north-west", 1 - 1j), ("north-east", 1 + 1j), ("south-west", -1 - 1j), ("south-east", -1 + 1j)):
    points = np.flatnonzero((grid.real * centre.real >= 0) & (grid.imag * centre.imag >= 0))
    z = true[points] + noise(len(points), 0.005)
    z = (z - z.mean()) * np.exp(1j * random.uniform(-3, 3)) * (1 if centre == 1 - 1j else random.normal(1, 1e-4))
    rows = [listed(*one) for one in zip(points, z + 5000 + 5000j, strict=True)]
    write(f"fields/{name}.csv", "a field in its own axes", "id,east,north", rows)
write("fields/fixed.csv", "fixed points in EPSG:25832", "id,east,north", fixed)

site = np.array([2000 + 1000j, 2030 + 1420j, 2310 + 1460j, 2390 + 1180j, 2260 + 970j, 2170 + 1210j])
measured = (site - site[0]) * 0.99962 * np.exp(-0.21j) + 5_403_200 + 512_300j + noise(len(site), 0.008)
measured[3] += 0.27
rows = [
    f"{number},{before.imag:.3f},{before.real:.3f},{after.imag:.3f},{after.real:.3f}"
    for number, (before, after) in enumerate(zip(site, measured, strict=True), 101)
]
write(
    "site/pass-points.csv", "a site grid and EPSG:25832", "id,source_east,source_north,target_east,target_north", rows
)
write("site/points.csv", "corners in the site grid", "id,east,north", ["G1,1100.000,2100.000", "G2,1300.000,2110.000"])

marks = old.mean() + np.add.outer(60 * np.arange(3), 35j * np.arange(4)) + noise(12, 4).reshape(3, 4)
rings = [
    marks[row + np.array([0, 0, 1, 1, 0]), column + np.array([0, 1, 1, 0, 0])] for row in (0, 1) for column in range(3)
]
rings = [np.c_[ring.imag, ring.real].round(3).tolist() for ring in rings]
features = [
    json.dumps(
        {"type": "Feature", "properties": {"parcel": number}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    )
    for number, ring in enumerate(rings, 1)
]
Path(sys.argv[1], "town/parcels.geojson").write_text(
    '{"type": "FeatureCollection", "name": "synthetic_parcels",\n'
    '"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::31467"}}, "features": [\n'
    + ",\n".join(features)
    + "]}\n"
)
# NAS writes no zone number.
members = [
    f'<gml:featureMember><AX_Flurstueck gml:id="F{number}"><position>'
    f'<gml:Polygon gml:id="P{number}" srsName="urn:adv:crs:DE_DHDN_3GK3"><gml:exterior><gml:LinearRing>\n'
    f"  <gml:posList>{' '.join(f'{east - 3e6:.3f} {north:.3f}' for east, north in ring)}</gml:posList>\n"
    "</gml:LinearRing></gml:exterior></gml:Polygon></position></AX_Flurstueck></gml:featureMember>\n"
    for number, ring in enumerate(rings, 1)
]
Path(sys.argv[1], "town/parcels.xml").write_text(
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    "<!-- Synthetic: parcels in the manner of NAS, cut down to their geometry -->\n"
    '<AX_Bestandsdatenauszug xmlns="http://www.adv-online.de/namespaces/adv/gid/7.1"\n'
    f'  xmlns:gml="http://www.opengis.net/gml/3.2">\n{"".join(members)}</AX_Bestandsdatenauszug>\n'
)

"""Write the synthetic network behind the demonstration mesh, as gama-local XML.

    python examples/make_demo_network.py > tables/demo-network.gkf

Its observations are sound. Its fixed points come from an imagined older survey and are wrong by a
few decimetres, so the network bends when it is forced on to them, as in Blaß's examples.
"""

import numpy as np
import pyproj
from scipy.spatial import Delaunay, distance

SYSTEM = pyproj.CRS(31467)
DIRECTION_SIGMA, DISTANCE_SIGMA = 3.0, 10.0  # 0.0001 gon, mm

random = np.random.RandomState(1938)
grid = np.array([(column + row % 2 / 2, row * 0.87) for row in range(7) for column in range(7)])
true = (grid - grid.mean(axis=0) + random.uniform(-0.25, 0.25, grid.shape)) * 5000 + (3_588_000, 5_569_000)
names = [f"P{number:02}" for number in range(1, len(true) + 1)]
fixed = {0, 3, 6, 17, 21, 27, 31, 42, 45, 48}
lon, lat = pyproj.Transformer.from_crs(SYSTEM, SYSTEM.geodetic_crs, always_xy=True).transform(*true.T)
starts, neighbours = Delaunay(true - true.mean(axis=0)).vertex_neighbor_vertices

print('<?xml version="1.0"?>\n<gama-local xmlns="http://www.gnu.org/software/gama/gama-local">\n<network>')
print("<description>A synthetic triangulation in EPSG:31467. No point of it exists.</description>")
print(f'<points-observations direction-stdev="{DIRECTION_SIGMA}" distance-stdev="{DISTANCE_SIGMA}">')
for point, name in enumerate(names):
    east, north = true[point] + random.normal(0, 0.2, 2)
    place = f'x="{north:.3f}" y="{east:.3f}" fix="xy"' if point in fixed else 'adj="xy"'
    print(f'<point id="{name}" {place}/>')
for point, name in enumerate(names):
    print(f'<obs from="{name}">')
    zero = random.uniform(0, 400)
    for other in sorted(neighbours[starts[point] : starts[point + 1]]):
        if distance.euclidean(true[point], true[other]) > 8000:
            continue
        azimuth, _, length = SYSTEM.get_geod().inv(lon[point], lat[point], lon[other], lat[other])
        reading = (azimuth / 0.9 - zero + random.normal(0, DIRECTION_SIGMA / 1e4)) % 400
        print(f'  <direction to="{names[other]}" val="{reading:.5f}"/>')
        if other == point + 1:
            print(f'  <distance to="{names[other]}" val="{length + random.normal(0, DISTANCE_SIGMA / 1000):.4f}"/>')
    print("</obs>")
print("</points-observations>\n</network>\n</gama-local>")

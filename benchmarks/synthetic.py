"""Seeded synthetic data, for the benchmarks and the tests. Positions are north + i·east."""

from pathlib import Path

import numpy as np

ORIGIN = 5_569_000 + 3_588_000j


def noise(random: np.random.Generator, count: int, sigma: float) -> np.ndarray:
    return sigma * (random.normal(size=count) + 1j * random.normal(size=count))


def zone_points(count: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """East and north all over DHDN zone 3, in random order."""
    random = np.random.default_rng(seed)
    return random.uniform(3_400_000, 3_620_000, count).round(3), random.uniform(5_250_000, 6_100_000, count).round(3)


def distorted(z: np.ndarray, wavelength: float) -> np.ndarray:
    """A shift, a turn, and smooth waves of some decimetres."""
    random = np.random.default_rng(7)
    waves = noise(random, 30, 1 / wavelength)
    phases = ((z - ORIGIN)[:, None] * waves.conj()).real + random.uniform(0, 7, 30)
    return z + (40 - 25j) + (z - ORIGIN) * (4e-6 + 9e-6j) + np.sin(phases) @ noise(random, 30, 0.05)


def pass_points(count: int, uneven: bool = False, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Over 100 km. If `uneven`, four in five crowd into a dozen towns."""
    random = np.random.default_rng(seed)
    z = random.uniform(-50_000, 50_000, (count, 2)) @ [1, 1j]
    if uneven:
        town = random.integers(12, size=count * 4 // 5)
        z[: len(town)] = 0.8 * z[-12:][town] + noise(random, len(town), 1) * np.geomspace(200, 3000, 12)[town]
    source = (ORIGIN + random.permutation(z)).round(3)
    return source, distorted(source, 9000).round(4)


def write_pass_points(path: Path, source: np.ndarray, target: np.ndarray) -> Path:
    rows = zip(source.tolist(), target.tolist(), strict=True)
    lines = (f"P{row},{old.imag!r},{old.real!r},{new.imag!r},{new.real!r}\n" for row, (old, new) in enumerate(rows))
    path.write_text("id,source_east,source_north,target_east,target_north\n" + "".join(lines))
    return path


def write_rows(path: Path, count: int, dialect: str = "clean") -> Path:
    """A point file: `clean`, `german`, `swapped` (every row bad), or `cs2cs` for PROJ's program."""
    import polars as pl

    header, row = {
        "clean": ("id,east,north\n", "{id},{east},{north}\n"),
        "swapped": ("id,east,north\n", "{id},{north},{east}\n"),
        "german": ("Flur 3;;;\r\nPunkt-Nr.;Rechtswert;Hochwert;Höhe\r\n", "{id};{east};{north};312,40\r\n"),
        "cs2cs": ("", "{north} {east} 0 {id}\n"),
    }[dialect]
    with path.open("wb") as file:
        file.write(header.encode("cp1252"))
        for first in range(0, count, 1_000_000):
            size = min(1_000_000, count - first)
            east, north = (np.rint(values * 1000).astype(int) for values in zone_points(size, first))
            cells = {"id": pl.Series(np.arange(first, first + size)).cast(pl.String)}
            for name, values in (("east", east), ("north", north)):
                form = "$1.$2.$3,$4" if dialect == "german" else "$1$2$3.$4"
                cells[name] = pl.Series(values).cast(pl.String).str.replace("(.)(...)(...)(...)", form)
            parts = [cells.get(part, pl.lit(part)) for part in row.replace("}", "{").split("{")]
            file.write(pl.select(pl.concat_str(parts).str.join()).item().encode())
    return path


def grid_network(
    side: int, seed: int = 0, distances: bool = True, directions: bool = True
) -> tuple[str, dict[str, complex]]:
    """gama-local XML for side² points 500 m apart, of which only the corners have coordinates; and the truth."""
    random = np.random.default_rng(seed)
    cells = [(row, column) for row in range(side) for column in range(side)]
    true = {
        f"{r}_{c}": complex(500 * r, 500 * c) + shift
        for (r, c), shift in zip(cells, noise(random, side**2, 60).tolist(), strict=True)
    }
    corners = {f"{row}_{column}" for row in (0, side - 1) for column in (0, side - 1)}
    lines = ['<gama-local><network><points-observations direction-stdev="5" distance-stdev="3">']
    for name, z in true.items():
        place = f'x="{z.real!r}" y="{z.imag!r}" fix="xy"' if name in corners else 'adj="xy"'
        lines.append(f'<point id="{name}" {place}/>')
    for row, column in cells:
        station, zero = f"{row}_{column}", random.uniform(0, 400)
        lines.append(f'<obs from="{station}">')
        for target in (f"{row + down}_{column + right}" for down in (-1, 0, 1) for right in (-1, 0, 1)):
            if target in true and target != station:
                sight = true[target] - true[station]
                reading = (np.angle(sight) * 200 / np.pi - zero + random.normal(0, 0.0005)) % 400
                if directions:
                    lines.append(f'<direction to="{target}" val="{reading:.6f}"/>')
                if distances and target > station:
                    lines.append(f'<distance to="{target}" val="{abs(sight) + random.normal(0, 0.003):.5f}"/>')
        lines.append("</obs>")
    return "\n".join([*lines, "</points-observations></network></gama-local>"]), true


def fields(
    rows: int, columns: int, sigma: float, seed: int = 0
) -> tuple[dict[str, dict[str, complex]], dict[str, complex]]:
    """Square fields of nine points that share their rims, each in its own axes; and the truth."""
    random = np.random.default_rng(seed)
    true = {f"{r}_{c}": ORIGIN + complex(500 * r, 500 * c) for r in range(2 * rows + 1) for c in range(2 * columns + 1)}
    made = {}
    for row in range(rows):
        for column in range(columns):
            names = [f"{2 * row + r}_{2 * column + c}" for r in range(3) for c in range(3)]
            z = np.array([true[name] for name in names]) + noise(random, 9, sigma)
            factor = np.exp(1j * random.uniform(-np.pi, np.pi)) * random.uniform(0.999, 1.001)
            made[f"f{row}_{column}"] = dict(zip(names, ((z - z[0]) / factor + 1000).tolist(), strict=True))
    return made, true


def write_points(path: Path, points: dict[str, complex]) -> Path:
    path.write_text("id,east,north\n" + "".join(f"{name},{z.imag!r},{z.real!r}\n" for name, z in points.items()))
    return path

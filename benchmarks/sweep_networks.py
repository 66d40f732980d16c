"""Planted faults in synthetic networks: is the first diagnosis the right one?

    python benchmarks/sweep_networks.py [TRIALS]

A network has 6 to 20 points, of which 3 to 5 are fixed, and half of the networks have heights.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from harness import MISSED, report
from passpunkt import adjust
from synthetic_survey import SIGMAS, SMALL, SYSTEM, Survey, survey

FAULTS = ("sound", "observation", "fixed point", "scale", "weights")


def plant(fault: str, made: Survey, kinds: list[str], random: np.random.Generator) -> dict[str, object]:
    """Add noise and the fault. Returns what the diagnosis must say."""
    kind, sign = str(random.choice(kinds)), random.choice([-1, 1])
    made.add_noise(random, **({kind: random.uniform(3, 8)} if fault == "weights" else {}))
    if fault == "observation":
        row = int(random.choice([row for row, one in enumerate(made.readings) if one.kind == kind]))
        made.readings[row].value += sign * SIGMAS[kind] * SMALL[kind] * np.exp(random.uniform(np.log(10), np.log(200)))
        return {"cause": fault, "index": row}
    if fault == "fixed point":
        point, turn = int(random.integers(len(made.fixed))), random.uniform(0, 7)
        made.fixed[point][:2] += np.exp(random.uniform(np.log(0.05), np.log(9))) * np.array(
            [np.cos(turn), np.sin(turn)]
        )
        return {"cause": fault, "id": f"P{point}"}
    if fault == "scale":
        stretch = sign * random.uniform(30, 400) * 1e-6
        for one in made.readings:
            one.value *= 1 + stretch * (one.kind == "slope")
    return {"cause": fault} | ({"kind": kind} if fault == "weights" else {})


def outcomes(fault: str, trials: int, folder: Path) -> Counter[str]:
    random, counts = np.random.default_rng(FAULTS.index(fault)), Counter[str]()
    for _ in range(trials):
        heights, counts_and_width = (
            bool(random.integers(2)),
            (*random.integers([6, 3], [21, 6]), random.uniform(600, 3000)),
        )
        # Points without heights are all reduced at one, so their ground is nearly level.
        made = survey(random, *counts_and_width, sights=random.integers(3, 5), relief=100 if heights else 3)
        truth = plant(fault, made, ["direction", "slope", *["zenith"] * heights], random)
        found = adjust(made.write(folder, heights), system=SYSTEM, height=None if heights else 600)["diagnosis"]
        if not found:
            counts["right" if fault == "sound" else "missed"] += 1
        elif truth.items() <= found[0].items():
            counts["right"] += 1
        else:
            counts["undecidable" if found[0]["cause"] == "undecidable" else "wrong"] += 1
    return counts


def main(trials: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for fault in FAULTS:
            counts = outcomes(fault, trials, Path(folder))
            report(f"{fault}: {dict(counts)}", 100 * counts["right"] / trials, "%", least=90)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
    sys.exit(f"missed: {'; '.join(MISSED)}" if MISSED else 0)

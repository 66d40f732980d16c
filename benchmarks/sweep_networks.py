"""Plant faults in synthetic networks, and count how often the first diagnosis is the right one.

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
from synthetic_survey import GROUND_HEIGHT, SIGMA_UNITS, SIGMAS, SYSTEM, Survey, simulate_survey

FAULTS = ("sound", "observation", "fixed point", "scale", "weights")


def draw_log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return np.exp(random.uniform(np.log(low), np.log(high)))


def plant_fault(fault: str, survey: Survey, kinds: list[str], random: np.random.Generator) -> dict[str, object]:
    """Add noise and a fault to a survey, and return the members that the first diagnosis must have.

    A fault of an observation or of the weights goes into one of `kinds`.
    """
    kind = str(random.choice(kinds))
    sign = random.choice([-1, 1])
    if fault == "weights":
        survey.add_noise(random, **{kind: random.uniform(3, 8)})
        return {"cause": fault, "kind": kind}

    survey.add_noise(random)
    if fault == "observation":
        row = int(random.choice([row for row, reading in enumerate(survey.readings) if reading.kind == kind]))
        survey.readings[row].value += sign * SIGMAS[kind] * SIGMA_UNITS[kind] * draw_log_uniform(random, 10, 200)
        return {"cause": fault, "index": row}
    if fault == "fixed point":
        point = int(random.integers(len(survey.fixed_points)))
        angle = random.uniform(0, 7)
        survey.fixed_points[point][:2] += draw_log_uniform(random, 0.05, 9) * np.array([np.cos(angle), np.sin(angle)])
        return {"cause": fault, "id": f"P{point}"}
    if fault == "scale":
        survey.stretch_distances(sign * random.uniform(30, 400) * 1e-6)
    return {"cause": fault}


def run_trial(fault: str, folder: Path, random: np.random.Generator) -> str:
    """Adjust one random network with a fault, and return the outcome: right, missed, undecidable or wrong."""
    has_heights = bool(random.integers(2))
    point_count, fixed_count = random.integers([6, 3], [21, 6])
    width = random.uniform(600, 3000)
    neighbour_count = random.integers(3, 5)
    # Points without heights are all reduced at one, so their ground is nearly level.
    relief = 100 if has_heights else 3
    survey = simulate_survey(random, point_count, fixed_count, width, neighbour_count, relief)
    kinds = ["direction", "slope", "zenith"] if has_heights else ["direction", "slope"]
    expected = plant_fault(fault, survey, kinds, random)

    mean_height = None if has_heights else GROUND_HEIGHT
    diagnosis = adjust(survey.write(folder, has_heights), system=SYSTEM, height=mean_height)["diagnosis"]
    if not diagnosis:
        return "right" if fault == "sound" else "missed"
    if expected.items() <= diagnosis[0].items():
        return "right"
    return "undecidable" if diagnosis[0]["cause"] == "undecidable" else "wrong"


def count_outcomes(fault: str, trials: int, folder: Path) -> Counter[str]:
    """Return how often each outcome occurs for one kind of fault, which also sets the seed."""
    random = np.random.default_rng(FAULTS.index(fault))
    return Counter(run_trial(fault, folder, random) for _ in range(trials))


def main(trials: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for fault in FAULTS:
            counts = count_outcomes(fault, trials, Path(folder))
            report(f"{fault}: {dict(counts)}", 100 * counts["right"] / trials, "%", least=90)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
    sys.exit(f"missed: {'; '.join(MISSED)}" if MISSED else 0)

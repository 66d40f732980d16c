"""Errors along a chain (Finsterwalder 1933), against a simulation and the paper."""

import numpy as np
import pytest

from passpunkt import UsageError, chain
from passpunkt.survey.chain_kinds import CHAIN_CASES

LINKS, LINK, SIGMA, RUNS = 200, 500.0, 1e-4, 20_000
PAPER = {"link": 1000, "sigma": 1 / 4000, "scale_ratio": 5}


def simulate_errors(case, sigma, ends):
    """Return the standard errors of the direction (turn) and the position (offset) at every joint.

    The true chain is straight, and each case forces the measured one on to its given ends by correcting the links.
    """
    random = np.random.default_rng(0)
    start_turn, end_turn, start_offset, end_offset = random.normal(0, ends, (RUNS, 4)).T[..., None]
    s = LINK * np.arange(LINKS + 1)
    arms, errors = s[-1] - s[1:] + LINK / 2, random.normal(0, sigma, (RUNS, LINKS))
    turn_gap = end_turn - start_turn - errors.sum(axis=1, keepdims=True)
    offset_gap = end_offset - start_offset - start_turn * s[-1] - (errors @ arms)[:, None]
    if case == "hung":
        start_turn = start_turn + offset_gap / s[-1]
    elif case == "end-direction":
        errors += turn_gap / LINKS
    elif case == "end-point":
        errors += offset_gap / arms.sum()
    elif case == "constrained":
        errors += np.hstack([turn_gap, offset_gap]) @ np.linalg.pinv([np.ones(LINKS), arms]).T
    turns = np.hstack([start_turn, errors]).cumsum(axis=1)
    offsets = np.hstack([start_offset, LINK * (turns[:, 1:] + turns[:, :-1]) / 2]).cumsum(axis=1)
    return turns.std(axis=0), offsets.std(axis=0)


@pytest.mark.parametrize("case", CHAIN_CASES)
@pytest.mark.parametrize(
    ("sigma", "ends"),
    [(SIGMA, (0, 0, 0, 0)), *((0, 1e-3 * row * [1, 1, 1e4, 1e4]) for row in np.eye(4)), (SIGMA, (5e-4, 9e-4, 20, 40))],
    ids=["links", "start direction", "end direction", "start point", "end point", "all"],
)
def test_every_formula_against_a_simulation(case, sigma, ends):
    turns, offsets = simulate_errors(case, sigma, ends)
    start, end = (
        {"direction": turn, "scale": 2 * turn, "across": at, "along": 2 * at} for turn, at in (ends[::2], ends[1::2])
    )
    for joint in (20, 70, 100, 170, 200):
        errors = chain(case, LINKS * LINK, LINK, sigma, scale_ratio=4, at=joint * LINK, start=start, end=end)
        wanted = turns[joint], 2 * turns[joint], offsets[joint], 2 * offsets[joint]
        for name, value, tolerance in zip(
            ("direction", "scale", "across", "along"), wanted, (1e-9, 1e-9, 1e-4, 1e-4), strict=True
        ):
            assert errors[name] == pytest.approx(value, rel=0.025, abs=tolerance)


@pytest.mark.parametrize(
    ("case", "share"), [("free", 1), ("hung", 0.5), ("end-direction", 1), ("end-point", 0.6), ("constrained", 0.5)]
)
def test_the_default_position_is_the_worst(case, share):
    assert chain(case, 50_000, 1000, 1e-4)["at"] == pytest.approx(50_000 * share)


def test_the_papers_first_example(cli, tmp_path):
    first = "chain --case free --length 69500 --link 1000 --sigma 1/4000 --scale-ratio nadir-two-sided --bearing 52"
    more = "--start-direction 1/1000 --start-scale 1/1000 --start-point 2 --meet 79000,10 --meet 52300,315"
    results = cli(*first.split(), *more.split(), "--json", "--plot", "chain.png").json
    meeting = results["meeting"]
    # The paper's variances; it prints their roots as 109 m and 199 m.
    assert (results["across"] ** 2, results["along"] ** 2) == pytest.approx((11830, 39812), rel=0.0005)
    assert (round(meeting["north"]), round(meeting["east"])) == (82, 75)
    assert round(np.degrees(meeting["direction"]) * 60, 1) == 4.5
    # He prints 2.65‰, with 0.0399 for 1/25.79; his own three variances give 2.67‰.
    assert meeting["scale"] * 1000 == pytest.approx(sum(1 / np.array([22.81, 25.79, 17.35])) ** -0.5, abs=0.005)
    assert (tmp_path / "chain.png").read_bytes().startswith(b"\x89PNG")


def centre_errors(case, turn=1.0, point=1.0):
    """Return the errors in the middle of a chain that is constrained between the middles of two others.

    Their errors of direction and scale are taken `turn` times, and those of position `point` times.
    """
    first = chain(case, 100_000, at=50_000, **PAPER)
    end = {name: turn * first[name] for name in ("direction", "scale")}
    end |= {"across": point * first["along"], "along": point * first["across"]}
    cross = chain("constrained", 100_000, at=50_000, start=end, end=end, **PAPER)
    return np.array([np.degrees(cross["direction"]) * 60, cross["scale"] * 1000, cross["across"], cross["along"]])


def test_the_papers_second_example_counts_some_shares_of_the_ends_twice():
    """Minutes, per mille and metres, to the last printed digit."""
    digit, twice = np.array([0.05, 0.05, 1, 1]), 2**0.5
    hung, constrained = np.array([6.4, 1.8, 85, 67]), np.array([3.8, 1.6, 35, 49])
    assert list(np.abs(centre_errors("hung") - hung) < digit) == [False] * 4
    assert list(np.abs(centre_errors("constrained") - constrained) < digit) == [False, False, True, True]
    assert (
        np.abs(np.r_[centre_errors("hung", twice)[:2], centre_errors("hung", twice, twice)[2:]] - hung) < digit
    ).all()
    assert (np.abs(centre_errors("constrained", twice) - constrained) < digit)[:2].all()


@pytest.mark.parametrize(
    "wrong", [{"at": 60_000}, {"sigma": -1}, {"scale_ratio": "squares"}, {"case": "bent"}, {"link": 0}]
)
def test_wrong_plans_are_refused(wrong):
    with pytest.raises(UsageError):
        chain(**{"case": "free", "length": 50_000, "link": 1000, "sigma": 1e-4} | wrong)

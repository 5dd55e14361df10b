#!/usr/bin/env python3
"""Places meters on a power grid with SCIP, as a peer for `ccbtd bench`. It needs ortools.

Prints `STATUS OBJECTIVE SECONDS`, where the time is that of the solve call alone.
"""

import argparse
import time
from pathlib import Path

from dzn import Data
from ortools.linear_solver import pywraplp


def solve(family: str, data: Data, seconds: float) -> str:
    solver = pywraplp.Solver.CreateSolver("SCIP")
    areas = [[bus, *near] for bus, near in enumerate(data.sets("neighbours"), 1)]
    meters = [solver.BoolVar("") for _ in areas]
    seen = [1 if family == "meters" else solver.BoolVar("") for _ in areas]
    for area, is_seen in zip(areas, seen, strict=True):
        solver.Add(sum(meters[bus - 1] for bus in area) >= is_seen)
    if family == "meters":
        solver.Minimize(sum((9 + len(area)) * meters[area[0] - 1] for area in areas))
    else:
        solver.Add(sum(meters) <= len(areas) // 10)
        solver.Maximize(sum(load * seen[at] for at, load in enumerate(data.numbers("load"))))
    exact = pywraplp.MPSolverParameters()
    exact.SetDoubleParam(exact.RELATIVE_MIP_GAP, 0)
    solver.SetTimeLimit(int(seconds * 1000))
    start = time.perf_counter()
    status = solver.Solve(exact)
    spent = time.perf_counter() - start
    word = {solver.OPTIMAL: "OPTIMAL", solver.FEASIBLE: "FEASIBLE"}.get(status)
    answer = f"{word} {round(solver.Objective().Value())}" if word else "UNKNOWN -"
    return f"{answer} {spent:.6f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=["meters", "few_meters"])
    parser.add_argument("data", type=Path)
    parser.add_argument("seconds", type=float)
    args = parser.parse_args()
    print(solve(args.family, Data(args.data), args.seconds))


if __name__ == "__main__":
    main()

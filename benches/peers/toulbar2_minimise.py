#!/usr/bin/env python3
"""Optimises with toulbar2, as a peer for `ccbtd bench`. It needs the package pytoulbar2.

Prints `STATUS OBJECTIVE SECONDS`, where the time is that of the solve call alone.
"""

import argparse
import math
import time
from pathlib import Path

import pytoulbar2
from dzn import Data
from networks import FAMILIES, Network


def solve(network: Network, seconds: int, btd: bool, vac: bool) -> str:
    top = 1 + sum(max(abs(cost or 0) for cost in costs) for _, costs in network.tables)
    solver = pytoulbar2.CFN(top, vac=int(vac), verbose=-1)
    if btd:
        solver.Option.btdMode = 1
        solver.Option.setVarOrder("-3")  # min-fill
    for variable, domain in enumerate(network.domains):
        solver.AddVariable(f"x{variable}", range(len(domain)))
    for scope, costs in network.tables:
        solver.AddFunction(list(scope), [3 * top if cost is None else cost for cost in costs])
    start = time.perf_counter()
    result = solver.Solve(timeLimit=seconds)
    spent = time.perf_counter() - start
    is_done = spent < seconds - 0.1
    # An interrupted BTD run reports the cost of a subproblem, and not of a solution.
    if not result or (btd and not is_done):
        return f"{'UNSAT' if is_done else 'UNKNOWN'} - {spent:.6f}"
    return f"{'OPTIMAL' if is_done else 'FEASIBLE'} {network.sign * round(result[1])} {spent:.6f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("data", type=Path)
    parser.add_argument("seconds", type=float)
    parser.add_argument("--btd", action="store_true", help="search along a tree decomposition")
    parser.add_argument("--vac", action="store_true", help="start with virtual arc consistency")
    args = parser.parse_args()
    network = FAMILIES[args.family](Data(args.data))
    print(solve(network, math.ceil(args.seconds), args.btd, args.vac))


if __name__ == "__main__":
    main()

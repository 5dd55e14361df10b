#!/usr/bin/env python3
"""Counts with toulbar2 along a tree decomposition, as a peer for `ccbtd bench`.

toulbar2 reads no FlatZinc, so two families are restated here as cost function networks:
`independent_sets` (data: rows, cols) and `colourings` (data: n, k, and the edges' ends u and v).
Prints `STATUS COUNT SECONDS`, where the time is that of toulbar2's whole process.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from dzn import Data

Pair = tuple[int, int]


class Network(NamedTuple):
    """Variables with one domain size, and the same forbidden pairs on every edge."""

    variables: int
    values: int
    edges: list[Pair]
    forbidden: list[Pair]

    def wcsp(self) -> str:
        lines = [f"count {self.variables} {self.values} {len(self.edges)} 1"]
        lines.append(" ".join([str(self.values)] * self.variables))
        for x, y in self.edges:
            lines.append(f"2 {x} {y} 0 {len(self.forbidden)}")
            lines += [f"{a} {b} 1" for a, b in self.forbidden]
        return "\n".join(lines) + "\n"


def independent_sets(data: Data) -> Network:
    rows, cols = data.number("rows"), data.number("cols")
    cells = rows * cols
    across = [(cell, cell + 1) for cell in range(cells) if (cell + 1) % cols]
    down = [(cell, cell + cols) for cell in range(cells - cols)]
    return Network(cells, 2, across + down, [(1, 1)])


def colourings(data: Data) -> Network:
    vertices, colours = data.number("n"), data.number("k")
    edges = [(u - 1, v - 1) for u, v in zip(data.numbers("u"), data.numbers("v"), strict=True)]
    return Network(vertices, colours, edges, [(colour, colour) for colour in range(colours)])


FAMILIES: dict[str, Callable[[Data], Network]] = {
    "independent_sets": independent_sets,
    "colourings": colourings,
}


def count(network: Network, seconds: float) -> str:
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "count.wcsp")
        problem.write_text(network.wcsp())
        # All solutions, by BTD on a min-fill order, of cost below 1, depth first.
        command = ["toulbar2", str(problem), "-a", "-B=1", "-O=-3", "-ub=1", "-hbfs:"]
        start = time.perf_counter()
        try:
            run = subprocess.run(
                command, cwd=folder, capture_output=True, text=True, timeout=seconds, check=True
            )
        except subprocess.TimeoutExpired:
            return f"UNKNOWN - {seconds}"
        spent = time.perf_counter() - start
    if found := re.search(r"Number of solutions\s*:\s*=\s*([\d.e+]+)", run.stdout):
        total = int(Decimal(found[1]))
        # toulbar2 may count in floating point, which is exact only this far.
        status = "COUNT" if total < 2**53 else "APPROXIMATE"
        return f"{status} {total} {spent:.6f}"
    return f"{'UNSAT' if 'No solution' in run.stdout else 'UNKNOWN'} - {spent:.6f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("data", type=Path)
    parser.add_argument("seconds", type=float)
    args = parser.parse_args()
    try:
        print(count(FAMILIES[args.family](Data(args.data)), args.seconds))
    except KeyError as name:
        sys.exit(f"error: {args.data} does not assign {name}")
    except (OSError, ValueError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {args.data}: {error}")


if __name__ == "__main__":
    main()

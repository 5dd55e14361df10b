#!/usr/bin/env python3
"""Measures how ccbtd scales, on Linux. It needs GNU time, and an idle machine.

usage: scale.py sizes                    long chains and near-trees, generated here
       scale.py threads [flags] MODEL    one thread against two
       scale.py shards N [flags] MODEL   the balance of N shards
       scale.py stop [flags] MODEL       the delay after SIGTERM, and the peak memory
The variable CCBTD names the solver.
"""

import os
import random
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CCBTD = os.environ.get("CCBTD", "ccbtd")
REPEATS = 3


def run(flags: list[str]) -> tuple[float, float]:
    """The seconds and the peak megabytes of one run."""
    # A child's peak never reads below its parent's, so a small program stands in between.
    start = time.monotonic()
    command = ["time", "-f", "%M", CCBTD, *flags]
    done = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True)
    return time.monotonic() - start, int(done.stderr.split()[-1]) / 1024


def median_run(flags: list[str]) -> tuple[float, float]:
    return sorted(run(flags) for _ in range(REPEATS))[REPEATS // 2]


def write_colouring(path: Path, vertices: int, colours: int, edges: list[tuple[int, int]]) -> None:
    lines = [f"var 1..{colours}: x{v} :: output_var;" for v in range(vertices)]
    lines += [f"constraint int_ne(x{u}, x{v});" for u, v in edges]
    path.write_text("\n".join([*lines, "solve satisfy;"]))


def near_tree(vertices: int) -> list[tuple[int, int]]:
    """A random 3-tree, and six hubs that each touch a twentieth of it."""
    rng = random.Random(1)
    cliques, edges = [[0, 1, 2]], [(0, 1), (0, 2), (1, 2)]
    for v in range(3, vertices - 6):
        clique = rng.choice(cliques)
        edges += [(u, v) for u in clique]
        cliques.append([*rng.sample(clique, 2), v])
    for hub in range(vertices - 6, vertices):
        edges += [(u, hub) for u in rng.sample(range(vertices - 6), vertices // 20)]
    return edges


def planning_seconds(model: Path) -> float:
    """From the end of compiling until the structure is found."""
    command = ["env", "CCBTD_LOG=debug", CCBTD, str(model)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as solver:
        assert solver.stderr is not None
        marks = (b"% compiled", b"% planned Tree")
        times = [time.monotonic() for line in solver.stderr if line.startswith(marks)]
    return times[1] - times[0]


def sizes() -> None:
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.fzn")
        for n in (30_000, 300_000):
            write_colouring(model, n, 3, [(v - 1, v) for v in range(1, n)])
            seconds, megabytes = median_run([str(model)])
            print(f"chain of {n}: {seconds:.3f} s, {megabytes:.0f} MB")
        for n in (10_000, 100_000):
            write_colouring(model, n, 8, near_tree(n))
            seconds = statistics.median(planning_seconds(model) for _ in range(REPEATS))
            print(f"structure of a near-tree of {n}: {seconds:.3f} s")


def threads(flags: list[str]) -> None:
    one, two = (median_run(["-p", count, *flags])[0] for count in "12")
    print(f"one thread {one:.2f} s, two {two:.2f} s: {one / two:.2f} times as fast")


def shards(parts: int, flags: list[str]) -> None:
    whole = run(flags)[0]
    times = [run(["--shard", f"{part + 1}/{parts}", *flags])[0] for part in range(parts)]
    mean, slowest = statistics.mean(times), max(times)
    print(f"whole {whole:.2f} s; shards: mean {mean:.3f} s, slowest {slowest:.3f} s")
    print(f"balance {mean / slowest:.2f}; speed-up on {parts} machines {whole / slowest:.1f}")


def stop(flags: list[str]) -> None:
    with subprocess.Popen([CCBTD, "-s", *flags], stdout=subprocess.PIPE, text=True) as solver:
        time.sleep(1)
        start = time.monotonic()
        solver.send_signal(signal.SIGTERM)
        output = solver.communicate()[0]
        delay = time.monotonic() - start
    solutions, proved = output.count("----------"), "==========" in output
    print(f"SIGTERM: ended after {delay * 1000:.0f} ms, solutions {solutions}, proof {proved}")
    print("to the end: {:.2f} s, {:.0f} MB".format(*run(flags)))


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["sizes"]:
            sizes()
        case ["threads", *flags]:
            threads(flags)
        case ["shards", parts, *flags]:
            shards(int(parts), flags)
        case ["stop", *flags]:
            stop(flags)
        case _:
            sys.exit(__doc__)

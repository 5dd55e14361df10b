#!/usr/bin/env python3
"""Counts with Ganak, as a peer for `ccbtd bench`. It needs the package pyganak.

Prints `STATUS COUNT SECONDS`, where the time is that of the count call alone.
"""

import argparse
import multiprocessing
import sys
import time
from pathlib import Path

import pyganak
from dzn import Data


def count(family: str, data: Data) -> None:
    counter = pyganak.Counter()
    if family == "product_line":
        rules = zip(data.sets("wanted"), data.sets("unwanted"), strict=True)
        counter.new_vars(data.number("features"))
        counter.add_clauses([on + [-feature for feature in off] for on, off in rules])
    else:
        counter.new_vars(data.number("buses"))
        counter.add_clauses([[bus, *near] for bus, near in enumerate(data.sets("neighbours"), 1)])
    start = time.perf_counter()
    total = counter.count()
    spent = time.perf_counter() - start
    sys.set_int_max_str_digits(0)
    print(f"COUNT {total} {spent:.6f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=["product_line", "meter_plans"])
    parser.add_argument("data", type=Path)
    parser.add_argument("seconds", type=float)
    args = parser.parse_args()
    # Ganak has no time limit, so it runs in a process that can be ended.
    process = multiprocessing.Process(target=count, args=(args.family, Data(args.data)))
    process.start()
    process.join(args.seconds)
    if process.is_alive():
        process.kill()
        print(f"UNKNOWN - {args.seconds}")
    else:
        sys.exit(process.exitcode)


if __name__ == "__main__":
    main()

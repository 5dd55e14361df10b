#!/usr/bin/env python3
"""Measures what each search of ccbtd is worth, and how well its counted work tells its time.

Every instance of the suites is run with all searches. Each that closes is run again without each
search that took part, and then with that search alone. The runs are kept in the cache, so a
command that was stopped goes on where it was. The tables are Markdown, and the exit status is 1 if
a proof disagrees with the suite's answer.
"""

import argparse
import csv
import hashlib
import json
import math
import os
import re
import shutil
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path

CCBTD = os.environ.get("CCBTD", "ccbtd")
FORMAT_VERSION = 1
# Below this, starting the process is most of a run's time, and below that of a search's.
SHORTEST_RUN = 0.01
SHORTEST_SEARCH = 0.05


@dataclass(frozen=True)
class Instance:
    suite: str
    folder: Path
    files: str
    task: str
    answer: str

    def __str__(self) -> str:
        return f"{self.suite}/{Path(self.files.split()[-1]).with_suffix('')}"


@dataclass
class Result:
    seconds: float
    closed: bool
    wrong: bool
    # By search: its counted work, and its seconds.
    searches: dict[str, list[float]]


def read_suite(folder: Path) -> list[Instance]:
    with open(folder / "expected.tsv", encoding="utf-8") as table:
        rows = csv.DictReader(table, delimiter="\t")
        return [Instance(folder.name, folder, r["files"], r["task"], r["answer"]) for r in rows]


def read_answer(instance: Instance, output: str) -> str | None:
    """What the run proved, in the form of the suite's column `answer`."""
    figures = dict(re.findall(r'^%%%mzn-stat: (\w+)="?([^"\n]*)', output, re.MULTILINE))
    if instance.task == "count":
        return figures.get("solutionCount")
    if "=====UNSATISFIABLE=====" in output:
        return "UNSAT"
    if instance.task == "satisfy":
        return "SAT" if "----------" in output else None
    return figures.get("objective") if "==========" in output else None


def agrees(answer: str, expected: str) -> bool:
    if "." in answer + expected and "SAT" not in answer + expected and expected != "?":
        return math.isclose(float(answer), float(expected), rel_tol=1e-6)
    return expected in (answer, "?")


class Runner:
    def __init__(self, cache: Path, limit: float) -> None:
        self.cache, self.limit = cache, limit
        program = Path(shutil.which(CCBTD) or sys.exit(f"error: cannot find {CCBTD}"))
        self.build = hashlib.sha256(program.read_bytes()).hexdigest()[:16]

    def flatten(self, instance: Instance) -> Path:
        name = re.sub(r"[^\w.-]+", "_", instance.files)
        flat = (self.cache / instance.suite / f"{name}.fzn").resolve()
        if not flat.exists():
            flat.parent.mkdir(parents=True, exist_ok=True)
            command = ["minizinc", "--solver", "ccbtd", "-c", "-O-", "--output-mode", "dzn"]
            command += ["--fzn", f"{flat}.part", *instance.files.split()]
            done = subprocess.run(command, cwd=instance.folder, capture_output=True, text=True)
            if done.returncode != 0:
                sys.exit(f"error: {instance} does not flatten: {done.stderr.strip()}")
            Path(f"{flat}.part").rename(flat)
        return flat

    def run(self, instance: Instance, flags: list[str], limit: float) -> Result:
        """The plan is always that of the whole time limit, though the run may be cut sooner."""
        command = [CCBTD, "-s", "-v", "-t", str(round(1000 * self.limit)), *flags]
        command += ["--count"] * (instance.task == "count") + [str(self.flatten(instance))]
        key = repr((FORMAT_VERSION, self.build, command[1:]))
        saved = self.cache / "runs" / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"
        if saved.exists():
            return Result(**json.loads(saved.read_text()))
        start, pipe = time.monotonic(), subprocess.PIPE
        with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as solver:
            try:
                output, log = solver.communicate(timeout=limit + 0.1)
            except subprocess.TimeoutExpired:
                solver.terminate()
                output, log = solver.communicate()
        seconds, answer = time.monotonic() - start, read_answer(instance, output)
        searches: dict[str, list[float]] = {}
        for name, work, spent in re.findall(r"% (.+) did (\d+) of work in ([\d.]+) s", log):
            known = searches.get(name, [0, 0])
            searches[name] = [known[0] + float(work), known[1] + float(spent)]
        closed = answer is not None and seconds <= limit
        wrong = answer is not None and not agrees(answer, instance.answer)
        result = Result(seconds if closed else self.limit, closed, wrong, searches)
        saved.parent.mkdir(exist_ok=True)
        saved.with_suffix(".part").write_text(json.dumps(asdict(result)))
        saved.with_suffix(".part").rename(saved)
        return result


def table(header: list[str], rows: list[list[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(row)} |")
    print()


def nanoseconds_per_work(name: str, whole: dict[Instance, Result]) -> str:
    spent = [run.searches[name] for run in whole.values() if name in run.searches]
    rates = [1e9 * seconds / work for work, seconds in spent if seconds > SHORTEST_SEARCH]
    return f"{statistics.median(rates):.2f}" if rates else "-"


def worst_suite(without: dict[Instance, Result], whole: dict[Instance, Result]) -> str:
    """The suite whose closed instances slow down most, by the geometric mean of their times."""
    ratios = defaultdict(list)
    for instance, run in whole.items():
        if run.closed:
            other = without.get(instance, run)
            ratio = max(other.seconds, SHORTEST_RUN) / max(run.seconds, SHORTEST_RUN)
            ratios[instance.suite].append(ratio)
    ratio, suite = max((statistics.geometric_mean(each), suite) for suite, each in ratios.items())
    return f"{ratio:.2f} on `{suite}`"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="CCBTD names the solver.")
    parser.add_argument("suites", nargs="+", type=Path, metavar="SUITE", help="has expected.tsv")
    parser.add_argument("--search", action="append", help="measure only this; may be repeated")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds; default 10")
    parser.add_argument("--alone-limit", type=float, default=1, help="seconds; default 1")
    parser.add_argument("--jobs", type=int, default=1, help="runs at once; default 1")
    parser.add_argument("--cache", type=Path, default="target/ablation")
    args = parser.parse_args()
    runner, limit = Runner(args.cache, args.time_limit), args.time_limit
    instances = [instance for suite in args.suites for instance in read_suite(suite)]
    wrong: list[str] = []

    def run_all(chosen: list[Instance], flags: list[str], limit: float) -> dict[Instance, Result]:
        print(f"{' '.join(flags) or 'all searches'}: {len(chosen)} runs", file=sys.stderr)
        with ThreadPoolExecutor(args.jobs) as pool:
            results = pool.map(lambda instance: runner.run(instance, flags, limit), chosen)
            runs = dict(zip(chosen, results, strict=True))
        wrong.extend(f"{instance} {' '.join(flags)}" for instance, run in runs.items() if run.wrong)
        return runs

    whole = run_all(instances, [], limit)
    closed = [instance for instance in instances if whole[instance].closed]
    print(f"With all searches, {len(closed)} of {len(instances)} close in {limit:g} s.\n")
    rows = []
    for name in args.search or sorted({name for run in whole.values() for name in run.searches}):
        # A search that had no turn has changed nothing.
        joined = [instance for instance in closed if name in whole[instance].searches]
        without = run_all(joined, ["--without", name], limit)
        alone = run_all(joined if args.alone_limit else [], ["--only", name], args.alone_limit)
        lost = [instance for instance, run in without.items() if not run.closed]
        lost.sort(key=lambda instance: whole[instance].seconds)
        print(f"lost without {name}: {' '.join(map(str, lost))}", file=sys.stderr)
        example = f", such as `{lost[0]}` ({whole[lost[0]].seconds:.2f} s)" if lost else ""
        rows.append([name, str(len(joined)), f"{len(lost)}{example}", worst_suite(without, whole)])
        rows[-1] += [str(sum(run.closed for run in alone.values()))]
        rows[-1] += [nanoseconds_per_work(name, whole)]
    header = ["search", "took part in", "lost without it", "time without it, at worst"]
    table([*header, f"closes alone in {args.alone_limit:g} s", "ns for a unit of work"], rows)
    if wrong:
        sys.exit("error: wrong answers:\n" + "\n".join(wrong))


if __name__ == "__main__":
    main()

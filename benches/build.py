#!/usr/bin/env python3
"""Builds the benchmark suites for `ccbtd bench`.

Our own models and data are in benches/suites. Each table there says, in its column `sources`, where
the public files of a row come from, as REPOSITORY:PATH. Those are taken with git at the commits
below, and stay under their authors' licences. The suite `classes` is made by `ccbtd generate`.
"""

import argparse
import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

from convert import to_minizinc

SHIPPED = Path(__file__).parent / "suites"
SUITES = ["structured", "classes", "idioms", "real", "challenge", "contest"]
CLASS_SEEDS = range(2001, 2051)

# On GitHub.
COMMITS = {
    "MiniZinc/minizinc-benchmarks": "26bcd0a78433025f7b6896a6fa8caf128795760b",
    "MiniZinc/minizinc.github.io": "87b207a0ca02e95baca06aedaf436665d6379e83",
    "pgmpy/pgmpy": "94105f10d4177e4420e2fa6766d819c19aa6b66e",
    "power-grid-lib/pglib-opf": "dc6be4b2f85ca0e776952ec22cbd4c22396ea5a3",
    "SoftVarE-Group/feature-model-benchmark": "dcc14fd56a2d45f13289a0ef76d91f880a92f6f6",
    "toulbar2/toulbar2": "3fd36f6ff7cebfcc58b49f89334ffa971dcbf9a8",
}


def run(*command: str | Path) -> bytes:
    done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    if done.returncode != 0:
        said = done.stderr.decode(errors="replace").strip()
        raise OSError(f"`{' '.join(map(str, command))}` failed: {said}")
    return done.stdout


class Repositories:
    """Reads files at the named commits, from the user's clones or from partial ones of its own."""

    def __init__(self, clones: dict[str, Path], cache: Path) -> None:
        self.clones, self.cache = clones, cache

    def read(self, repository: str, path: str) -> bytes:
        if repository not in self.clones:
            self.clones[repository] = self.fetch(repository)
        return run("git", "-C", self.clones[repository], "show", f"{COMMITS[repository]}:{path}")

    def fetch(self, repository: str) -> Path:
        """Takes the commit without its files. git fetches each of those when it is read."""
        clone = self.cache / COMMITS[repository]
        if not clone.exists():
            print(f"fetching {repository}", file=sys.stderr)
            unfinished = clone.with_suffix(".part")
            shutil.rmtree(unfinished, ignore_errors=True)
            run("git", "init", "--bare", unfinished)
            git = ["git", "-C", str(unfinished)]
            run(*git, "remote", "add", "origin", f"https://github.com/{repository}.git")
            run(*git, "fetch", "--depth=1", "--filter=blob:none", "origin", COMMITS[repository])
            unfinished.rename(clone)
        return clone


def assemble(suite: str, folder: Path, repositories: Repositories) -> int:
    shutil.copytree(SHIPPED / suite, folder, dirs_exist_ok=True)
    with open(folder / "expected.tsv", encoding="utf-8") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    public = {
        name: source
        for row in rows
        if "sources" in row
        for name, source in zip(row["files"].split(), row["sources"].split(), strict=True)
        if source != "-"
    }
    for name, source in public.items():
        repository, path = source.split(":", 1)
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(to_minizinc(path, repositories.read(repository, path)))
    return len(rows)


def generate(folder: Path) -> int:
    """The paper's six classes, shuffled, and with no cutset given."""
    folder.mkdir(parents=True, exist_ok=True)
    instances = [(name, str(seed)) for name in "abcdef" for seed in CLASS_SEEDS]
    for name, seed in instances:
        files = ["-o", str(folder / "model.mzn"), "--data", str(folder / f"{name}-{seed}.dzn")]
        run(os.environ.get("CCBTD", "ccbtd"), "generate", name, "--seed", seed, "--shuffle", *files)
    return len(instances)


def clone_argument(text: str) -> tuple[str, Path]:
    repository, _, path = text.partition("=")
    if repository not in COMMITS or not path:
        raise argparse.ArgumentTypeError(f"give REPOSITORY=PATH, for one of {', '.join(COMMITS)}")
    return repository, Path(path)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        epilog="The variable CCBTD names the solver.",
    )
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}")
    parser.add_argument("--out", type=Path, default="target/suites", help="default: %(default)s")
    parser.add_argument(
        "--clone",
        type=clone_argument,
        action="append",
        default=[],
        metavar="REPOSITORY=PATH",
        help="read this local clone, and do not fetch; may be repeated",
    )
    args = parser.parse_args()
    if unknown := set(args.suites).difference(SUITES):
        parser.error(f"there is no suite {min(unknown)}; choose from {', '.join(SUITES)}")
    repositories = Repositories(dict(args.clone), args.out / "repositories")
    for suite in args.suites or SUITES:
        folder = args.out / suite
        try:
            size = generate(folder) if suite == "classes" else assemble(suite, folder, repositories)
        except OSError as error:
            sys.exit(f"error: {suite}: {error}")
        print(f"{folder}: {size} instances")


if __name__ == "__main__":
    main()

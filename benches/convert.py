"""Turns public files into data for the models of the suite `real`.

A probability p costs round(-1000 ln p). A Bayesian network also gets evidence: the values of one
seeded sample on every other leaf.
"""

import gzip
import lzma
import math
import random
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, islice
from typing import NamedTuple

Data = dict[str, object]


class Table(NamedTuple):
    """A cost for each assignment, the last variable running fastest. `None` forbids it."""

    scope: list[int]
    costs: list[int | None]


def listed(items: Iterable[object], separator: str = ",") -> str:
    return "[" + separator.join(map(str, items)) + "]"


def sets(items: Iterable[set[int]]) -> str:
    return listed(("{" + ",".join(map(str, sorted(item))) + "}" for item in items), ",\n")


def take(words: Iterator[str], count: int) -> list[int]:
    return [int(word) for word in islice(words, count)]


def costs_of(probabilities: list[float]) -> list[int | None]:
    """A table of a Markov network may pass 1, and is then scaled down."""
    top = max(1.0, *probabilities)
    return [round(-1000 * math.log(p / top)) if p > 0 else None for p in probabilities]


def position(values: Iterable[int], scope: list[int], sizes: list[int]) -> int:
    at = 0
    for value, variable in zip(values, scope, strict=True):
        at = at * sizes[variable] + value
    return at


def cost_network(sizes: list[int], tables: list[Table]) -> Data:
    forbidden = 1 + max(cost or 0 for table in tables for cost in table.costs)
    strides = (
        math.prod(sizes[variable] for variable in scope[at + 1 :])
        for scope, _ in tables
        for at in range(len(scope))
    )

    def ends(lengths: Iterable[int]) -> str:
        return f"array1d(0..m, {listed(accumulate(lengths, initial=0))})"

    return {
        "n": len(sizes),
        "m": len(tables),
        "forbidden": forbidden,
        "size": listed(sizes),
        "scope_end": ends(len(table.scope) for table in tables),
        "member": listed(variable + 1 for table in tables for variable in table.scope),
        "stride": listed(strides),
        "table_end": ends(len(table.costs) for table in tables),
        "entry": listed(forbidden if c is None else c for table in tables for c in table.costs),
    }


def bayesian_network(text: str) -> Data:
    """From the Bayesian interchange format."""
    declared = re.findall(r"variable (\S+) \{\s*type discrete \[ \d+ \] \{([^}]*)\}", text)
    number = {name: at for at, (name, _) in enumerate(declared)}
    states = [re.split(r"\s*,\s*", body.strip()) for _, body in declared]
    sizes = [len(own) for own in states]
    parents: dict[int, list[int]] = {}
    rows: dict[int, list[list[float]]] = {}
    for head, body in re.findall(r"probability \(([^)]*)\) \{([^}]*)\}", text):
        child, *given = (number[name] for name in re.findall(r"[^\s|,]+", head))
        parents[child] = given
        rows[child] = [[0.0] * sizes[child]] * math.prod(sizes[parent] for parent in given)
        for condition, row in re.findall(r"(?:table|\((.*)\)) ([^;]*);", body):
            names = re.split(r"\s*,\s*", condition)
            values = [states[parent].index(names[at]) for at, parent in enumerate(given)]
            rows[child][position(values, given, sizes)] = [float(p) for p in row.split(",")]

    rng = random.Random(1)
    sample: dict[int, int] = {}

    def draw(node: int) -> int:
        if node not in sample:
            row = rows[node][position(map(draw, parents[node]), parents[node], sizes)]
            sample[node] = rng.choices(range(len(row)), row)[0]
        return sample[node]

    tables = [
        Table([*given, child], costs_of([p for row in rows[child] for p in row]))
        for child, given in parents.items()
    ]
    leaves = sorted(set(parents).difference(*parents.values()))
    for leaf in leaves[::2]:
        tables.append(Table([leaf], [0 if at == draw(leaf) else None for at in range(sizes[leaf])]))
    return cost_network(sizes, tables)


def markov_network(text: str) -> Data:
    """From the format of the UAI competitions."""
    words = iter(text.split()[1:])
    sizes = take(words, int(next(words)))
    scopes = [take(words, int(next(words))) for _ in range(int(next(words)))]
    tables = [
        Table(scope, costs_of([float(word) for word in islice(words, int(next(words)))]))
        for scope in scopes
    ]
    return cost_network(sizes, tables)


def weighted_csp(text: str) -> Data:
    """From toulbar2's .wcsp format."""
    words = iter(text.split()[1:])
    variables, _, functions, top = take(words, 4)
    sizes, tables = take(words, variables), []
    for _ in range(functions):
        scope = take(words, int(next(words)))
        default, rows = take(words, 2)
        costs = [default] * math.prod(sizes[variable] for variable in scope)
        for _ in range(rows):
            *values, cost = take(words, len(scope) + 1)
            costs[position(values, scope, sizes)] = cost
        tables.append(Table(scope, [cost if cost < top else None for cost in costs]))
    return cost_network(sizes, tables)


def product_line(text: str) -> Data:
    """From DIMACS clauses."""
    header, *lines = (line for line in text.splitlines() if line.strip() and line[0] != "c")
    rules = [[int(word) for word in line.split()[:-1]] for line in lines]
    return {
        "features": header.split()[2],
        "wanted": sets({literal for literal in rule if literal > 0} for rule in rules),
        "unwanted": sets({-literal for literal in rule if literal < 0} for rule in rules),
    }


def power_grid(text: str) -> Data:
    """From a MATPOWER case."""

    def rows(name: str) -> list[list[str]]:
        body = text.partition(f"mpc.{name} = [")[2].partition("];")[0]
        return [line.split() for line in body.strip().splitlines()]

    number = {row[0]: at for at, row in enumerate(rows("bus"), 1)}
    neighbours: dict[int, set[int]] = {bus: set() for bus in number.values()}
    for one, other, *_ in rows("branch"):
        neighbours[number[one]].add(number[other])
        neighbours[number[other]].add(number[one])
    return {
        "buses": len(number),
        "neighbours": sets(neighbours.values()),
        "load": [max(0, round(float(row[2]))) for row in rows("bus")],
    }


UNPACKERS: dict[str, Callable[[bytes], bytes]] = {"gz": gzip.decompress, "xz": lzma.decompress}
READERS: dict[str, Callable[[str], Data]] = {
    "bif": bayesian_network,
    "uai": markov_network,
    "wcsp": weighted_csp,
    "dimacs": product_line,
    "m": power_grid,
}


def to_minizinc(name: str, contents: bytes) -> bytes:
    """A file in any other format is MiniZinc already."""
    stem, _, extension = name.rpartition(".")
    if extension in UNPACKERS:
        return to_minizinc(stem, UNPACKERS[extension](contents))
    if extension not in READERS:
        return contents
    data = READERS[extension](contents.decode(errors="replace"))
    return "".join(f"{field} = {value};\n" for field, value in data.items()).encode()

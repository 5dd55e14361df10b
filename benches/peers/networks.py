"""The optimisation families, restated as cost function networks for solvers without FlatZinc."""

from collections.abc import Callable, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from dzn import Data

Row = tuple[int, ...]


class Network(NamedTuple):
    """The sum of the tables is minimised. Times `sign`, that is the model's objective."""

    domains: Sequence[Sequence[int]]
    # A scope, and a cost for each assignment, the last variable running fastest. `None` forbids it.
    tables: list[tuple[Row, list[int | None]]]
    sign: int = 1

    def add(self, scope: Row, cost: Callable[..., int | None], *data: object) -> None:
        """`cost` gets the scope's values, and then `data`."""
        rows = product(*(self.domains[variable] for variable in scope))
        self.tables.append((scope, [cost(*row, *data) for row in rows]))


def columns(data: Data, *names: str) -> list[Row]:
    return list(zip(*map(data.numbers, names), strict=True))


def max_cut(data: Data) -> Network:
    network = Network([range(data.number("k"))] * data.number("n"), [], -1)
    for u, v, weight in columns(data, "u", "v", "weight"):
        network.add((u - 1, v - 1), lambda a, b, w: -w * (a != b), weight)
    return network


def ising_strip(data: Data) -> Network:
    width = data.number("cols")
    sites = data.number("rows") * width
    network = Network([[-1, 1]] * sites, [])
    for site, (field, right, down) in enumerate(columns(data, "field", "right", "down")):
        network.add((site,), lambda a, w: w * a, field)
        if (site + 1) % width:
            network.add((site, site + 1), lambda a, b, w: w * a * b, right)
        if site + width < sites:
            network.add((site, site + width), lambda a, b, w: w * a * b, down)
    return network


def celar(data: Data) -> Network:
    categories, weights = data.sets("categories"), data.numbers("costs")
    network = Network([categories[at - 1] for at in data.numbers("domains")], [])
    for x, y, gap in columns(data, "hardctrx", "hardctry", "hardctrk"):
        network.add((x - 1, y - 1), lambda a, b, k: 0 if abs(a - b) == k else None, gap)
    for x, y, gap, level in columns(data, "softctrx", "softctry", "softctrk", "softctrw"):
        weight = weights[level - 1]
        network.add((x - 1, y - 1), lambda a, b, k, w: w * (abs(a - b) <= k), gap, weight)
    return network


def spot5(data: Data) -> Network:
    network = Network(data.sets("domains"), [])
    for photograph, weight in enumerate(data.numbers("costs")):
        network.add((photograph,), lambda a, w: w * (a == 0), weight)
    for arity in (2, 3):
        flat = data.numbers(f"constraints{arity}")
        rows = [tuple(flat[at : at + arity]) for at in range(0, len(flat), arity)]
        names = [f"scopes{arity}{axis}" for axis in "xyz"[:arity]]
        for first, count, *scope in columns(
            data, f"cum_tuples{arity}", f"num_tuples{arity}", *names
        ):
            allowed = set(rows[first : first + count])
            variables = tuple(variable - 1 for variable in scope)
            network.add(variables, lambda *row: 0 if row[:-1] in row[-1] else None, allowed)
    return network


def cost_network(data: Data) -> Network:
    network = Network([range(size) for size in data.numbers("size")], [])
    members, forbidden = data.numbers("member"), data.number("forbidden")
    entries = [None if cost == forbidden else cost for cost in data.numbers("entry")]
    for (first, start), (last, end) in pairwise(columns(data, "scope_end", "table_end")):
        network.tables.append((tuple(at - 1 for at in members[first:last]), entries[start:end]))
    return network


FAMILIES: dict[str, Callable[[Data], Network]] = {
    family.__name__: family for family in (max_cut, ising_strip, celar, spot5, cost_network)
}

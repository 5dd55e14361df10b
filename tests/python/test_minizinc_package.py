"""The `minizinc` package from PyPI drives the solver."""

import asyncio
import csv
import os
import shutil
from itertools import pairwise
from pathlib import Path

from minizinc import Driver, Instance, Model, Result, Solver, Status

EXAMPLES = Path(__file__).parents[2] / "examples"


def instance_of(model: Model) -> Instance:
    driver = Driver(Path(shutil.which(os.environ.get("MINIZINC", "minizinc")) or "minizinc"))
    return Instance(Solver.lookup("ccbtd", driver), model, driver)


def example(name: str) -> Instance:
    return instance_of(Model([EXAMPLES / f"{name}.mzn", EXAMPLES / f"{name}.dzn"]))


def test_it_solves() -> None:
    result = example("hubs").solve()
    assert result.status == Status.SATISFIED
    assert len(set(result["hub"])) == 4
    assert all(a != b for a, b in pairwise(result["station"]))


def test_it_reads_a_float_objective() -> None:
    result = example("diagnosis").solve()
    assert result.status == Status.OPTIMAL_SOLUTION
    assert abs(result.objective - -14.322969207411234) < 1e-9


def test_it_streams_better_and_better_solutions() -> None:
    model = Model()
    model.add_string("var 1..5: x; solve :: int_search([x], input_order, indomain_min) maximize x;")

    async def collect() -> list[Result]:
        flags = {"--fixed-search": True}
        stream = instance_of(model).solutions(intermediate_solutions=True, **flags)
        return [result async for result in stream]

    results = asyncio.run(collect())
    assert [result.objective for result in results if result.solution] == [1, 2, 3, 4, 5]
    assert results[-1].status == Status.OPTIMAL_SOLUTION


def test_it_reads_a_count_past_64_bits() -> None:
    model = Model()
    model.add_string("array[1..100] of var 1..3: x;")
    model.add_string("constraint forall(i in 1..99)(x[i] != x[i + 1]);")
    result = instance_of(model).solve(**{"--count": True})
    assert int(str(result.statistics["solutionCount"]).strip('"')) == 3 * 2**99


def test_it_reads_the_marginals_of_the_configurator() -> None:
    instance = example("configurator")
    every = instance.solve(all_solutions=True).solution
    instance.solve(**{"--marginals": str(Path("m.csv").resolve())})
    with Path("m.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["variable"] == "frame"]
    counts = {row["value"]: int(row["solutions"]) for row in rows}
    assert list(counts) == ["city", "touring", "gravel", "cargo"]
    assert counts == {frame: sum(it.frame == frame for it in every) for frame in counts}


def test_it_draws_samples_from_the_generator() -> None:
    flags = {"--sample": 20, "--non-unique": True}
    result = example("generator").solve(intermediate_solutions=True, random_seed=3, **flags)
    grids = [it.digit for it in result.solution]
    assert len(grids) == 20
    assert len({str(grid) for grid in grids}) > 15
    assert all(sum(line) == 3 for grid in grids for line in [*grid, *zip(*grid, strict=True)])


def test_it_lists_the_solutions_near_the_optimum() -> None:
    model = Model()
    model.add_string("var 1..9: x; solve maximize x;")
    result = instance_of(model).solve(intermediate_solutions=True, **{"--within": 2})
    assert sorted(it.x for it in result.solution) == [7, 8, 9]
    flags = {"--within": 2, "--num-optimal": 2}
    assert len(instance_of(model).solve(intermediate_solutions=True, **flags).solution) == 2

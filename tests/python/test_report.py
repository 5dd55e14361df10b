"""The report, in headless Chromium. The variable CHROMIUM names another browser binary."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Browser, Page, expect, sync_playwright

EXAMPLES = Path(__file__).parents[2] / "examples"

CHAIN = "array[1..n] of var 1..3: x; constraint forall(i in 2..n)(x[i - 1] != x[i]);"
STAR = "array[1..n] of var 1..3: x; constraint forall(i in 2..n)(x[1] != x[i]);"


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert program, "Chromium is missing; scripts/check installs it"
    flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    """Fails the test on any error in the console, and on any request but that for the report."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    errors: list[str] = []
    requests: list[str] = []
    page.on("console", lambda it: errors.append(it.text) if it.type == "error" else None)
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert errors == []
    assert requests == [Path("report.html").resolve().as_uri()]


def open_report(page: Page, *arguments: str | Path) -> None:
    minizinc = os.environ.get("MINIZINC", "minizinc")
    command = [minizinc, "--solver", "ccbtd", "--report", "report.html", *arguments]
    subprocess.run(command, check=True, capture_output=True)
    page.goto(Path("report.html").resolve().as_uri())


def model(text: str, name: str = "model.mzn") -> Path:
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def selection(page: Page) -> dict[str, str]:
    names, values = (page.locator(f"#selection {tag}").all_inner_texts() for tag in ("dt", "dd"))
    return dict(zip(names, values, strict=True))


def picture(page: Page) -> str:
    return page.evaluate("document.getElementById('graph').toDataURL()")


def test_selecting_a_cluster_lights_its_variables_and_shows_its_records(page: Page) -> None:
    open_report(page, "--method", "btd", model(f"int: n = 6; {CHAIN}"))
    pairs, pictures, goods = set(), set(), 0
    for part in page.locator(".part").all():
        part.click()
        pairs.add(frozenset(" ".join(page.locator("#selection .names").all_inner_texts()).split()))
        pictures.add(picture(page))
        goods += int(selection(page)["goods"])
        assert {"nogoods", "time"} <= selection(page).keys()
    assert pairs >= {frozenset({f"x[{i}]", f"x[{i + 1}]"}) for i in range(1, 6)}
    assert len(pictures) == len(pairs)
    assert goods >= 4


def test_an_optimisation_plots_its_course(page: Page) -> None:
    open_report(page, EXAMPLES / "stock_after.mzn", EXAMPLES / "stock.dzn")
    [optimum] = [
        row.split("\t")[2]
        for row in (EXAMPLES / "expected.tsv").read_text().splitlines()
        if row.startswith("stock_after")
    ]
    assert optimum in page.inner_text("#outcome")
    labels = " ".join(page.locator("#timeline text").all_text_contents())
    assert f"solution {optimum} " in labels
    assert f"bound {optimum} " in labels


@pytest.mark.parametrize("shape", [CHAIN, STAR], ids=["chain", "star"])
def test_ten_thousand_variables_fold_and_unfold_to_one_cluster(page: Page, shape: str) -> None:
    # Merely to find one solution, every one of these constraints could be left until afterwards.
    flags = ["--analyze", "--count", "--cutset", "none"]
    open_report(page, *flags, model(f"int: n = 10000; {shape}"))
    parts = page.locator(".part")
    owned = 0
    for part in parts.all():
        part.click()
        owned += int(selection(page)["own variables"])
    assert owned == 10000
    for _ in range(4):
        assert parts.count() <= 26
        if not page.locator(".part[aria-label*=clusters]").count():
            break
        page.locator(".part[aria-label*=clusters]").last.dblclick()
    parts.last.click()
    assert page.inner_text("#selection h2").startswith("Cluster ")
    page.locator("#trail button").first.click()
    assert page.locator("#trail button").count() == 0


def test_markup_in_the_model_stays_text(page: Page) -> None:
    markup = "</script><b id=made>"
    text = (
        'include "all_different.mzn"; array[1..9] of var 1..9: x;\n'
        f'constraint assert(true, "{markup}", all_different(x));\n'
        "constraint forall(i in 2..9)(abs(x[i - 1] - x[i]) > 1);\n"
    )
    open_report(page, "--analyze", model(text, f"{markup}.mzn"))
    assert page.inner_text("h1") == f"{markup}.mzn"
    assert f'"{markup}"' in page.inner_text("#blame")
    assert page.evaluate("drawing.stars[0][1]") == f"{markup}.mzn:2"
    assert page.locator("#made").count() == 0


@pytest.mark.parametrize(
    "text",
    ["var 1..1: x;", "var 1..2: x;", "var 1..3: x; var 1..3: y; constraint x < y /\\ y < x;"],
)
def test_a_model_with_next_to_nothing_has_a_page(page: Page, text: str) -> None:
    open_report(page, model(text))
    assert page.inner_text("header strong") in ("Settled.", "Small.")


def test_the_heat_map_gives_the_share_of_the_cell_that_is_pointed_at(page: Page) -> None:
    text = "array[0..1, 5..6] of var bool: x; var 1..2: y; constraint sum(x) = 1 /\\ not x[1, 6];"
    open_report(page, "--marginals", "m.csv", model(text))
    assert page.locator("#heat dd .chip").all_inner_texts() == ["1 50%", "2 50%"]
    page.locator("#heat canvas").hover(position={"x": 40, "y": 30})
    expect(page.locator("#heat .hint")).to_have_text("x[0,5] = true: in 33.33% of the solutions")
    page.locator("#heat canvas").hover(position={"x": 85, "y": 60})
    expect(page.locator("#heat .hint")).to_have_text("x[1,6] = true: in no solution")
    page.locator("#heat select").select_option("false")
    page.locator("#heat canvas").hover(position={"x": 84, "y": 60})
    expect(page.locator("#heat .hint")).to_have_text("x[1,6] = false: in 100% of the solutions")

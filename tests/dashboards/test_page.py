"""The page in headless Chromium, offline."""

import pytest

from browser import chromium, draw_all, opened
from made_up import HOSTILE, Runs, scaling_study, step_size_sweep
from wolfepack_dashboards.page import write_page
from wolfepack_dashboards.report import compose

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def written(folder, *arguments):
    with (folder / "report.html").open("w", encoding="utf-8") as file:
        write_page(compose(*arguments), file)
    return folder / "report.html"


def section(page, title):
    return page.locator("section", has=page.locator("h2", has_text=title))


def column(table, number):
    return table.locator(f"td:nth-child({number})").all_inner_texts()


def test_a_reader_can_sort_pick_hide_and_save(browser, tmp_path):
    path = written(tmp_path, "sweep", step_size_sweep(tmp_path).table(), scaling_study())
    with opened(browser, path) as page:
        draw_all(page)
        assert page.locator(".plot").count() == 22

        leaders = page.locator("table").first
        by_value = ["pga:scale=10", "two-phase", "pga:scale=1", "pga:scale=0.1"]
        assert column(leaders, 1)[:4] == by_value
        # 1000/1050 is 95.238%, which must not be rounded up.
        assert column(leaders, 6)[0] == "≥ 95.23%"
        for _ in range(2):
            leaders.get_by_role("button", name="Below best").click()
        assert column(leaders, 1) == [*by_value[::-1], "mine.py:Bold"]

        problems = section(page, "Problems")
        assert column(problems.locator("table").first, 2)[0] == "1,000"
        page.get_by_role("button", name="budget=10%").first.click()
        assert column(problems.locator("table").first, 2)[0] == "2,000"

        plot = problems.locator(".plot").first
        plot.locator(".trace").first.wait_for(state="attached")
        names = "plot => plot.data.map(trace => trace.name)"
        assert "two-phase" in plot.evaluate(names)
        problems.locator(".legend").first.get_by_role("button", name="two-phase").click()
        assert "two-phase" not in plot.evaluate(names)

        with page.expect_download() as download:
            problems.get_by_role("button", name="PNG").first.click()
        assert download.value.path().read_bytes().startswith(b"\x89PNG")


def test_users_text_stays_text(browser, tmp_path):
    runs = Runs(tmp_path)
    for text in HOSTILE:
        for problem in HOSTILE[:2]:
            labels = {"problem": problem, "parameters": {HOSTILE[2]: text}, "sweep": text}
            runs.add(
                text, [0, 1], x=[1.0] * 6, nodes=HOSTILE, upper_bound=2.0, bound=text, **labels
            )
        runs.add(text, [], x=[], status="failed", error=text, problem=text)
    path = written(tmp_path, HOSTILE[0], runs.table(), scaling_study(HOSTILE[0], HOSTILE[1]))
    with opened(browser, path) as page:
        draw_all(page)
        assert page.locator("h1").inner_text() == HOSTILE[0]
        assert set(column(page.locator("table").first, 1)) == set(HOSTILE)
        assert column(section(page, "Unfinished").locator("table"), 6) == list(HOSTILE)

        bars = page.locator("figure", has_text="Who got what")
        ticks = bars.locator(".xtick text").all_text_contents()
        assert [tick[:21] for tick in ticks] == [text[:21] for text in HOSTILE]
        shown = set()
        for bar in bars.locator(".trace .point:first-child path").all():
            bar.hover(force=True)
            label = bars.locator(".hovertext")
            page.wait_for_function(
                "([plot, seen]) => !seen.includes(plot.querySelector('.hovertext')?.textContent)"
                " && plot.querySelector('.hovertext')",
                arg=[bars.element_handle(), list(shown)],
            )
            shown.add(label.text_content())
        assert all(any(label.startswith(text) for label in shown) for text in HOSTILE)

        assert page.evaluate("window.injected") is None
        assert page.locator("main img, main a, main script").count() == 0


def test_five_thousand_runs_make_a_small_page_that_finds_any_one(browser, tmp_path):
    runs = Runs(tmp_path)
    row = runs.add("pga", [0, 1])
    runs.rows = [
        row
        | {"run_id": f"run-{i}", "solver": f"pga:scale={i}", "value": float(i)}
        | {"problem": f"q={i % 100}", "instance": str(i % 100)}
        | {"parameters": f'{{"solver.scale": {i}}}'}
        for i in range(5000)
    ]
    path = written(tmp_path, "search", runs.table())
    assert path.stat().st_size < 10e6
    with opened(browser, path) as page:
        assert page.locator("tr").count() < 100
        listing = section(page, "All runs")
        for _ in range(2):
            listing.get_by_role("button", name="Value").click()
        assert column(listing, 1)[0] == "run-4999"
        listing.get_by_role("button", name="Next rows").click()
        assert column(listing, 1)[0] == "run-4987"
        listing.get_by_role("searchbox").fill("scale=3141")
        assert column(listing, 1) == ["run-3141"]

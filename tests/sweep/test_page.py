"""The report in a real browser."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import cjko_sweep
from browser import chromium
from cjko_sweep.report.plan import geography
from cjko_sweep.report.plan import map as plan_map
from drifting import dated, growing, nearest_site
from own_solver import spread
from running import rows

HOSTILE = '</script><img src=x onerror="document.title=1">'
QUICK = {"solvers": {"nearest": nearest_site}}
WIDTHS = {"laptop": 1366, "phone": 360}


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def report(browser, ray_address):
    """Opens out/report.html. It may ask for nothing else, and log no error."""
    page, troubles = browser.new_page(), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda request: request.url.endswith("report.html") or troubles.append(request.url))

    def opened():
        page.goto(Path("out/report.html").absolute().as_uri())
        return page

    yield opened
    page.close()
    assert troubles == []


@pytest.mark.parametrize(("customers", "sites"), [(20, 4), (1000, 40)])
def test_a_calibration_reads_well_on_a_laptop_on_a_phone_and_in_print(report, customers, sites):
    network = dated(156, growing, customers, sites)
    network = replace(network, sites=[f"{HOSTILE} {site}" for site in network.sites], capacity=9 * network.capacity)
    settings = ["tracking.enabled=false", "out=out", "radius=0,90", "calibrate.folds=1"]
    found, plan = cjko_sweep.calibrate(settings, instance=network, **QUICK)
    page = report()
    assert page.locator("h2").all_inner_texts()[0] == "What more or less reliability would cost"
    opening = page.locator("section").first.inner_text()
    assert f"{plan.stock.sum():,.0f} units of stock" in opening and found["trust"][0] in opening
    assert page.locator(".map .lane").count() == customers and page.locator(".map .land").count() > 0
    assert page.locator(".map .border").count() > 0 and page.locator(".timeline .trend").count() == 1

    largest = int(plan.stock.argmax())
    for width in WIDTHS.values():
        page.mouse.move(0, 0)
        page.set_viewport_size({"width": width, "height": 740})
        page.evaluate("new Promise(requestAnimationFrame)")  # By then, the page has heard of its new size.
        page.locator(f'.map .site[data-site="{largest}"]').hover(force=True)
        tip = page.locator("#tip").inner_text()
        assert tip.startswith(HOSTILE) and "Ran short in" in tip and "Load:" in tip and "Town" in tip
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator(".map .lane.lit").count() == np.count_nonzero(plan.shares[largest])
    assert page.title() == "out: cjko report"

    page.set_viewport_size({"width": 700, "height": 990})
    page.emulate_media(media="print")
    assert not page.locator("#tip").is_visible() and page.evaluate("document.documentElement.scrollWidth") <= 700
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 9


def test_a_sweeps_tables_sort_and_filter_and_its_points_name_their_trials(report, cjko, monkeypatch):
    plain = dated(30, customers=4, sites=2)
    staged = {name: np.tile(getattr(plain, name), 2) for name in ("opening_cost", "storage_cost", "capacity")}
    network = replace(
        plain, **staged, transport_cost=[[1] * 4, [2] * 4], sites=["A", "A"], sizes=["small", "large"], forecast=[1, 2]
    )
    monkeypatch.setattr(geography, "find_spec", lambda name: None)  # As without the extra `maps`.
    cjko_sweep.run(["tracking.enabled=false", "out=out", "radius=2,10,100"], instances=[network], **QUICK)
    page = report()
    assert "Open A (small)" in page.locator(".headline").inner_text()
    assert page.locator(".map .land").count() == 0 and page.locator(".map .site").count() == 1

    results = page.locator("section", has=page.get_by_role("heading", name="Results")).locator(".table").first
    radii = results.locator("tbody tr:visible td:nth-child(2)")
    results.get_by_role("button", name="radius").click(click_count=2)
    assert radii.all_inner_texts() == ["100", "10", "2"]
    results.get_by_role("searchbox").fill(results.locator("tbody tr").nth(1).locator("td").nth(3).inner_text())
    assert radii.all_inner_texts() == ["10"]

    page.locator("#objective .spot").nth(1).hover()
    assert f"trial {rows()[1]['trial']}" in page.locator("#tip").inner_text()


def test_a_sweep_over_many_instances_is_short_and_shows_its_whole_table(report):
    networks = [replace(dated(8, customers=3, sites=2), name=f"{'a_long_name_' * 5}{number}") for number in range(30)]
    networks = [replace(each, opening_cost=each.opening_cost + number) for number, each in enumerate(networks)]
    solvers = {"a_solver_with_a_long_name_" * 2: spread, "roomy": partial(spread, margin=0.1)}
    cjko_sweep.run(["tracking.enabled=false", "out=out", "radius=0"], instances=networks, solvers=solvers)
    page = report()
    page.set_viewport_size({"width": 1400, "height": 900})
    assert page.evaluate("document.documentElement.scrollHeight") < 5 * 900
    assert page.locator(".scroll:visible").evaluate_all("all => all.every(box => box.scrollWidth <= box.clientWidth)")
    assert page.locator("#objective, #objective_boxes, #convergence").count() == 0  # Each would be single points.
    assert not page.locator(".headline").first.is_visible()
    page.locator(".more > summary").first.click()
    assert page.locator(".headline").first.is_visible()


def test_a_map_across_the_180th_meridian_does_not_span_the_world():
    window = plan_map.Projection(np.array([[178.0, -18], [-174, -14]])).window
    assert window.west < 178 and 186 < window.east < 190
    assert any(outline.kind == "land" for outline in geography.outlines(window))

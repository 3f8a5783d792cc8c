"""Jobs as the page shows them."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.page.steps import choose, copied, fact, job_id, pick, points, press, rows, run, type_json

MARKUP = '<img src="/x" onerror="document.title=1"><a href="/y">&amp;</a>'
SOLUTIONS_15 = [[-1.32472, -0.56984], [-1, -1], [1, 1], [1.32472, 0.56984]]


def traces(plot):
    return {trace["name"]: trace for trace in plot.evaluate("plot => plot.data")}


def test_instance_15_shows_four_solutions_and_its_picture(page, server):
    pick(page, "15")
    run(page, "Solved: 4 solutions")
    assert np.array(sorted(points(page))) == pytest.approx(np.array(SOLUTIONS_15), abs=1e-5)

    plot = page.locator(".plane")
    expect(plot.locator(".contour")).to_have_count(3)
    drawn = traces(plot)
    assert {"G(x) ∈ K", "F(x) ∈ K*", "F · G = 0"} < set(drawn)
    solutions = server.http.get(f"/jobs/{job_id(page)}").json()["result"]["solutions"]
    basins = [drawn[f"Starts to S{number}"] for number in (1, 2, 3, 4)]
    assert [len(basin["x"]) for basin in basins] == [solution["hits"] for solution in solutions]
    expect(plot.locator(".point:visible")).to_have_count(200 + 4)
    assert len({basin["marker"]["color"] for basin in basins}) == 4

    with page.expect_request("**/sample") as close_up:
        press(page, "Close up")
    assert 1.33 < close_up.value.post_data_json["high"][0] < 4
    with page.expect_request("**/sample") as whole:
        plot.dblclick(position={"x": 100, "y": 100})
    assert whole.value.post_data_json["high"][0] > 10


def test_a_comparison_shows_its_table_and_curves(page, server):
    pick(page, "5")
    choose(page, "Compare")
    page.get_by_label("Starts", exact=True).fill("20")
    run(page, "Comparison finished")
    result = server.http.get(f"/jobs/{job_id(page)}").json()["result"]
    shares = [f"{100 * one['shares']['solved']:.0f}%" for one in result["formulations"].values()]
    expect(rows(page, "Outcomes by formulation").locator("b")).to_have_text(shares)
    expect(rows(page, "Effort by formulation")).to_have_count(4)

    for name, counter in (("by iterations", "iterations"), ("by matrix-vector products", "matvecs")):
        plot = page.get_by_role("img", name=name)
        expect(plot.locator(".js-line")).to_have_count(4)
        assert traces(plot)["(7) Mixed"]["y"][:-1] == result["profiles"][counter]["mixed"]["share"]
    expect(page.get_by_role("img", name="Final merits").locator(".js-line")).to_have_count(4)

    press(page, "Details of S1")
    expect(rows(page, "Matrices of Theorem 1")).to_have_count(2)
    page.get_by_label("End points of").select_option(label="(7) Mixed")
    expect(rows(page, "Other end points")).to_have_count(len(result["formulations"]["mixed"]["end_points"]))


def test_an_end_point_stands_apart_with_its_diagnosis(page):
    problem = {"F": ["x1 - 1", "x2 + sqrt(3)"], "G": ["x1 - 1", "x2 - sqrt(3)"]}
    type_json(page, {"problem": problem, "options": {"formulation": 9, "x0": [0, 0], "starts": 1, "diagnostics": True}})
    run(page, "No solution found")
    expect(page.locator(".status")).to_contain_text("may still exist")
    expect(rows(page, "Solutions")).to_have_count(0)
    assert points(page, "Other end points") == [pytest.approx([0, 0], abs=1e-6)]
    press(page, "Details of E1")
    blocking = rows(page, "Terms of formulation (9)").filter(has=page.locator(".warn"))
    expect(blocking.locator("th")).to_have_text(["ℓ4", "ℓ5", "ℓ6", "ℓ7"])
    expect(blocking.locator(".number")).to_have_text(["−1"] * 4)


def test_an_infeasible_problem_shows_its_proof(page):
    type_json(page, {"problem": {"F": ["-x1 - 1"], "cones": [{"type": "nonneg", "dim": 1}]}, "options": {"starts": 3}})
    run(page, "Infeasible")
    expect(rows(page, "Farkas multipliers")).to_have_count(1)


def test_the_other_examples_solve(page):
    pick(page, "product")
    run(page, "Solved: 1 solution")
    side = 1.5 / np.sqrt(2)
    assert points(page) == [pytest.approx([1.5, side, side, 2 * np.sqrt(2) - 2], abs=1e-5)]
    pick(page, "matrix")
    run(page, "Solved: 1 solution")
    assert points(page) == [pytest.approx([0.5, 0, 1.5], abs=1e-6)]
    pick(page, "contact")
    run(page, "Solved: 1 solution")
    assert points(page) == [pytest.approx([0.981, -0.3 * 0.981, 0], abs=1e-6)]
    press(page, "Details of S1")
    expect(rows(page, "Contacts at S1")).to_contain_text("sliding")


def test_a_job_shows_progress_and_solutions_so_far_and_can_be_cancelled(page, server):
    pick(page, "17")
    page.get_by_label("Formulation", exact=True).select_option("convex_combination")
    page.get_by_label("Starts", exact=True).fill("1000000")
    run(page, "Running")
    expect(rows(page, "Solutions so far")).to_have_count(1)
    expect(page.locator("#job-progress")).to_contain_text("of 1,000,000 starts")
    press(page, "Cancel")
    expect(page.locator(".status strong")).to_have_text("Cancelled")
    expect(rows(page, "Solutions")).to_have_count(1)
    expect(page.get_by_role("heading", name="Result")).to_be_focused()
    assert server.http.get(f"/jobs/{job_id(page)}").json()["status"] == "cancelled"


def test_markup_in_a_name_or_a_message_stays_text(page):
    problem = {"F": {"matrix": [[1, 0], [0, 1]], "offset": [1, 2]}, "variables": [MARKUP, "<b>y</b>"]}
    type_json(page, {"problem": problem, "options": {"starts": 5}})
    run(page, "Solved: 1 solution")
    press(page, "Details of S1")
    expect(rows(page, "Values at S1").locator("th")).to_have_text([MARKUP, "<b>y</b>"])
    expect(page.locator(".plane .xtitle")).to_have_text(MARKUP)
    expect(page.locator(".plane .ytitle")).to_have_text("<b>y</b>")
    expect(page.locator("#result :is(img, a, b):visible")).to_have_count(0)

    type_json(page, {"problem": {"F": ["x1"], "<b>G</b>": 1}})
    press(page, "Solve")
    expect(page.locator(".error")).to_contain_text("<b>G</b>")
    expect(page.locator(".error *")).to_have_count(0)


def test_a_link_restores_the_problem_and_the_result(page, visit, server):
    pick(page, "product")
    page.get_by_label("Parameters").fill("cap = 1")
    run(page, "Solved: 1 solution")
    link, found = copied(page, "Copy link"), points(page)

    visit(server, link.removeprefix(server.url))
    expect(page.get_by_label("Parameters")).to_have_value("cap = 1")
    expect(page.get_by_label("Block 2", exact=True).get_by_role("combobox")).to_have_value("nonneg")
    expect(rows(page, "Solutions")).to_have_count(1)
    assert points(page) == found

    outdated = page.get_by_text("The editor has changed")
    expect(outdated).to_be_hidden()
    pick(page, "13")
    expect(outdated).to_be_visible()
    run(page, "Solved: 1 solution")
    expect(outdated).to_be_hidden()
    page.locator(f'#recent a[href="{link}"]').click()
    expect(page.get_by_label("Parameters")).to_have_value("cap = 1")
    page.go_back()
    expect(page.get_by_label("Example")).to_have_value("13")


def test_a_job_is_followed_through_a_lost_connection(page):
    page.route("**/jobs/*", lambda route: route.abort(), times=1)
    pick(page, "13")
    press(page, "Solve")
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    expect(page.locator(".status strong")).to_have_text("Solved: 1 solution")
    expect(page.get_by_role("alert")).to_be_hidden()


def test_a_link_to_no_job_says_so(visit, server):
    page = visit(server, "/?job=gone")
    expect(page.get_by_role("alert")).to_have_text(server.http.get("/jobs/gone").json()["detail"])


def test_a_large_result_comes_in_pages(visit, server):
    n = 20_000
    places = list(range(n))
    matrix = {"format": "coo", "shape": [n, n], "base": 0, "rows": places, "cols": places, "values": [1] * n}
    problem = {"F": {"matrix": matrix, "offset": [-1 - i for i in places]}, "cones": [{"type": "nonneg", "dim": n}]}
    job = server.http.post("/solve?wait=60", json={"problem": problem}).json()
    page = visit(server, f"/?job={job['id']}")
    press(page, "Details of S1")
    page.get_by_label("Values at S1: page").fill("2000")
    page.keyboard.press("Enter")
    expect(rows(page, "Values at S1").last.locator("th")).to_have_text("x20000")
    expect(page.locator("#file-name")).to_contain_text(f"job-{job['id']}.json")
    assert page.locator("#result *").count() < 300
    expect(fact(page, "Formulation")).to_have_text("Automatic")


def test_a_batch_lists_its_problems(page):
    problem = {"F": ["x1 - a"], "parameters": {"a": 0}}
    type_json(page, {"problem": problem, "parameter_sets": [{"a": a} for a in range(1, 13)]}, "batch")
    run(page, "Finished")
    press(page, "Problems of the batch: Next page")
    expect(rows(page, "Problems of the batch").locator(".vector")).to_have_text(["(11)", "(12)"])

"""Typed work is never lost, and nothing of another problem is sent with it."""

import json

from playwright.sync_api import expect

from tests.page.steps import choose, drop, field, pick, press, run, sent, type_json, unfold

TYPED = "x1 - 7\nx2 + unfinished *"


def test_the_draft_outlives_a_reload_the_reference_and_the_tab(page, server):
    field(page, "F(x)").fill("x1 - 7")
    run(page, "Solved: 1 solution")
    field(page, "F(x)").fill(TYPED)
    page.reload()
    expect(page.locator("#job-other")).to_contain_text("not the result of what the editor holds now")
    expect(field(page, "F(x)")).to_have_value(TYPED)

    field(page, "G(x)").fill("x2")
    page.route("**/docs", lambda route: route.fulfill(content_type="text/html", body="The reference"))
    page.get_by_role("link", name="API reference").click()
    page.evaluate("sessionStorage.clear()")  # as in a new tab
    page.go_back()
    expect(field(page, "G(x)")).to_have_value("x2")

    press(page, "Put its problem in the editor")
    expect(field(page, "F(x)")).to_have_value("x1 - 7")
    expect(page.locator("#job-other")).to_be_hidden()


def test_whatever_replaces_the_draft_can_be_undone(page, server):
    job = server.http.post("/solve?wait=60", json={"problem": {"F": ["x1 - 3"]}, "options": {"starts": 1}}).json()
    F = field(page, "F(x)")
    F.fill(TYPED)
    for replace in (
        lambda: pick(page, "firms"),
        lambda: press(page, "Clear"),
        lambda: drop(page, "wrong.json", b'{"problem": [}'),
        lambda: page.locator(f'#jobs a[href$="{job["id"]}"]').click(),
    ):
        replace()
        expect(page.locator("#draft-news")).to_contain_text("replaced what you typed")
        press(page, "Undo")
        expect(F).to_have_value(TYPED)
    press(page, "Redo")
    expect(F).to_have_value("x1 - 3")
    for example in ("5", "13", "14"):
        pick(page, example)
    page.reload()
    press(page, "Undo")
    press(page, "Undo")
    expect(F).to_have_value(TYPED)


def test_each_view_keeps_what_it_holds(page):
    field(page, "F(x)").fill("x1\nx2")
    field(page, "Weights").fill("2")
    choose(page, "Nonnegative")
    field(page, "Formulation").select_option("mixed")
    choose(page, "Compare")
    for view in ("JSON", "Matrix", "File", "Agents", "JSON", "Form"):
        choose(page, view)
    choose(page, "Second-order")
    choose(page, "Solve")
    request = sent(page)
    assert request["problem"] == {"F": ["x1", "x2"], "cones": [{"type": "soc", "dim": 2, "weights": [2]}]}
    assert request["options"]["formulation"] == "mixed"


def test_json_moves_to_the_view_that_holds_it_or_is_kept(page):
    type_json(page, {"problem": {"F": ["x1 - 7"]}, "options": {"seed": 3}})
    choose(page, "Form")
    expect(field(page, "F(x)")).to_have_value("x1 - 7")
    expect(field(page, "Seed")).to_have_value("3")
    for options in ('{"retention": 5}', '{"seed": 9007199254740993}', '{"seed": 1, "seed": 2}', '{"stop": "x"}', "{"):
        text = f'{{"problem": {{"F": ["x1"]}}, "options": {options}}}'
        type_json(page, text)
        choose(page, "Form")
        expect(page.locator("#draft-news")).to_contain_text("The JSON view keeps your text")
        choose(page, "JSON")
        expect(page.locator("#json")).to_have_value(text)
    type_json(page, "", "batch")
    choose(page, "Form")
    expect(field(page, "F(x)")).to_have_value("x1 - 7")

    type_json(page, {"problem": {"F": {"matrix": [[1, 2], [3, 4]]}}})
    page.get_by_role("radio", name="Form").click()
    expect(page.locator("#M")).to_have_value("1\t2\n3\t4")
    choose(page, "JSON")
    assert json.loads(page.locator("#json").input_value())["problem"]["F"] == {"matrix": [[1, 2], [3, 4]]}


def test_an_example_does_not_follow_into_another_problem(page):
    pick(page, "11")
    field(page, "Seed").fill("4")
    choose(page, "File")
    expect(page.locator("#x0")).to_have_value("")
    expect(field(page, "Formulation")).to_have_value("")
    expect(field(page, "Seed")).to_have_value("4")

    choose(page, "Matrix")
    expect(page.get_by_label("Example")).to_have_value("")
    page.locator("#M").fill("1")
    choose(page, "Form")
    field(page, "F(x)").fill("x1 - 1\nx2 + 5")
    assert sent(page)["problem"]["G"] == ["x1 - 1", "x2 - sqrt(3)"]
    field(page, "F(x)").fill("x1 + 1\nx2 + 2")
    request = sent(page)
    assert request["problem"] == {"F": ["x1 + 1", "x2 + 2"], "cones": [{"type": "soc", "dim": 2}]}
    assert request["options"] == {"seed": 4, "label": "x1 + 1; x2 + 2"}
    press(page, "Undo")
    expect(field(page, "Starting points")).to_have_value("0, 0")
    unfold(page, "More options")
    expect(page.locator("summary", has_text="More options")).to_contain_text("Set: Starting points, Seed")

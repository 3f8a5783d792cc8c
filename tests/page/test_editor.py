"""Getting a problem in: typing, JSON, files and curl, by keyboard and on a phone."""

import io
import json
import subprocess

import h5py
import numpy as np
import pytest
import scipy.io
from playwright.sync_api import expect

from tests.page.steps import choose, copied, drop, job_id, pick, points, press, run, type_json
from tests.servers import Deployment, environment, require

# Instance (13): x = t(√13, −2, −3) with t = (√13 − 1) / (2√13).
ARRAYS = {"M": np.eye(3), "q": np.array([1.0, 2, 3])}
SOLUTION = pytest.approx(np.array([13**0.5, -2, -3]) * (1 - 13**-0.5) / 2, abs=1e-5)


def refused_at(page, control, text):
    page.locator("#run").click()
    expect(control).to_have_attribute("aria-invalid", "true")
    expect(control).to_be_focused()
    expect(control).to_have_accessible_description(page.locator(".error").inner_text())
    expect(page.locator(".error")).to_contain_text(text)
    expect(page.locator("[aria-invalid]")).to_have_count(1)


def selection(control):
    return control.evaluate("area => [area.value.slice(0, area.selectionStart), area.value[area.selectionStart]]")


def shell(command, directory, **variables):
    require("curl")
    ran = subprocess.run(
        ["sh"], input=command, cwd=directory, env=environment(variables), capture_output=True, text=True
    )
    assert ran.stderr == ""
    return json.loads(ran.stdout)


def test_an_error_shows_at_its_field_and_position(page):
    G = page.get_by_label("G(x)")
    G.fill("x1\n\n  x1 + wrong * 2")
    refused_at(page, G, "Line 3, position 6")
    assert selection(G) == ["x1\n\n  x1 + ", "w"]
    expect(page.locator(".error mark")).to_have_text("w")
    G.fill("x1\nx2")
    expect(page.locator(".error")).to_have_count(0)

    page.get_by_text("More options").click()
    page.get_by_label("Tolerance").fill("tight")
    page.get_by_text("More options").click()
    refused_at(page, page.get_by_label("Tolerance"), "expected a number")

    pick(page, "product")
    definitions = page.get_by_label("Definitions")
    definitions.fill("slack = cap - t\nspare = 1 + $")
    refused_at(page, definitions, "Line 2, position 5")
    assert selection(definitions)[1] == "$"
    definitions.fill("slack = cap - t\nslack = 1")
    refused_at(page, definitions, "Line 2: slack is given twice")

    pick(page, "contact")
    page.get_by_label("μ, one per contact").fill("-1")
    refused_at(page, page.get_by_label("μ, one per contact"), "mu")

    type_json(page, '{"problem": {"F": [1,,]}}')
    refused_at(page, page.locator("#json"), "not JSON")


def test_a_typed_product_of_cones_is_sent_as_typed(page):
    pick(page, "")
    page.get_by_label("F(x)").fill("x1 + 1\nx2 + 2\nx3 - 5")
    page.get_by_label("Cone K").select_option("product")
    page.get_by_role("textbox", name="Weights").fill("2")
    press(page, "Add a block")
    block = page.get_by_role("group", name="Block 2")
    block.get_by_role("combobox").select_option("box")
    block.get_by_label("Rows").fill("1")
    block.get_by_label("Upper").fill("3")
    run(page, "Solved: 1 solution")
    assert points(page) == [pytest.approx([0, 0, 3], abs=1e-6)]
    choose(page, "JSON")
    cones = json.loads(page.locator("#json").input_value())["problem"]["cones"]
    assert cones == [{"type": "soc", "dim": 2, "weights": [2]}, {"type": "box", "dim": 1, "upper": 3}]


def test_json_moves_to_the_form_only_if_nothing_is_lost(page):
    type_json(page, {"problem": {"F": ["x1 - 7"]}, "options": {"seed": 3}})
    choose(page, "Form")
    expect(page.get_by_label("F(x)")).to_have_value("x1 - 7")
    expect(page.get_by_label("Seed")).to_have_value("3")
    for options in ('{"retention": 5}', '{"seed": 9007199254740993}', "{"):
        text = f'{{"problem": {{"F": ["x1"]}}, "options": {options}}}'
        type_json(page, text)
        page.get_by_role("radio", name="Form").click()
        expect(page.locator(".error")).to_contain_text("stays as JSON")
        expect(page.locator("#json")).to_have_value(text)


@pytest.mark.parametrize("save", [lambda file: np.savez(file, **ARRAYS), lambda file: scipy.io.savemat(file, ARRAYS)])
def test_a_dropped_file_is_solved_with_the_options(page, server, save):
    save(file := io.BytesIO())
    drop(page, "problem.bin", file.getvalue())
    expect(page.locator("#file-name")).to_contain_text("problem.bin")
    page.get_by_label("Starts", exact=True).fill("3")
    page.get_by_text("More options").click()
    page.get_by_label("Random starts from").fill("-1, -2, -3")
    page.get_by_label("Starting points").fill("1 2 3\n4 5 6")
    run(page, "Solved: 1 solution")
    assert points(page) == [SOLUTION]
    options = server.http.get(f"/jobs/{job_id(page)}").json()["options"]
    assert (options["starts"], options["start_box"]["low"], options["x0"]) == (3, [-1, -2, -3], [[1, 2, 3], [4, 5, 6]])


def test_an_fclib_file_shows_its_contacts_and_a_damaged_one_fails(page):
    matrix = {"m": [3], "n": [3], "nz": [-2], "nzmax": [3], "p": [0, 1, 2, 3], "i": [0, 1, 2], "x": [1.0] * 3}
    datasets = {"spacedim": [3], "vectors/q": [-1, 0.1, 0], "vectors/mu": [0.3]}
    with h5py.File(file := io.BytesIO(), "w") as fclib:
        for name, values in (datasets | {f"W/{name}": values for name, values in matrix.items()}).items():
            fclib[f"fclib_local/{name}"] = values
    drop(page, "whole.hdf5", file.getvalue())
    expect(page.locator("#file-name")).to_contain_text("whole.hdf5")
    run(page, "Solved: 1 solution")
    expect(page.locator("td.vector")).to_contain_text("1 contact sticking")
    drop(page, "cut.hdf5", file.getvalue()[:900])
    expect(page.locator("#file-name")).to_contain_text("cut.hdf5")
    run(page, "Failed")
    expect(page.locator(".status")).to_contain_text("damaged")


def test_a_json_file_opens_in_the_editor_and_other_files_are_refused(page):
    drop(page, "saved on windows.json", json.dumps({"F": ["x1 - 2"]}).encode("utf-16"))
    expect(page.get_by_label("F(x)")).to_have_value("x1 - 2")
    choose(page, "File")
    page.locator("#file").set_input_files({"name": "notes.txt", "mimeType": "text/plain", "buffer": b"hello"})
    expect(page.locator("#file-name")).to_contain_text("notes.txt")
    refused_at(page, page.locator("#file"), "HDF5")


def test_the_curl_command_works_whatever_the_text_holds(page, tmp_path):
    names = ["it's", '"$HOME" `id` \\', "JSON"]
    request = {"problem": {"F": {"matrix": np.eye(3).tolist(), "offset": [1, 2, 3]}, "variables": names}}
    type_json(page, request)
    assert shell(copied(page, "Copy as curl"), tmp_path)["result"]["variables"] == names

    np.savez(path := tmp_path / "-it's $HOME.npz", **ARRAYS)
    expect(page.locator("button.done")).to_have_count(0)
    page.locator("#file").set_input_files(path)
    expect(page.locator("#file-name")).to_contain_text(path.name)
    assert shell(copied(page, "Copy as curl"), tmp_path)["result"]["solutions"][0]["x"] == SOLUTION


def test_a_key_is_asked_for_and_never_shown(visit, tmp_path):
    with Deployment(tmp_path, workers=1, env={"GSOCCP_API_KEYS": "open-sesame"}) as guarded:
        page = visit(guarded)
        key = page.get_by_label("API key")
        expect(key).to_be_focused()
        pick(page, "13")
        press(page, "Solve")
        key.fill("wrong")
        key.press("Enter")
        expect(key).to_have_accessible_description("The server did not accept that key.")
        key.fill("open-sesame")
        key.press("Enter")
        expect(page.locator(".status strong")).to_have_text("Solved: 1 solution")
        page.reload()
        expect(page.locator(".status strong")).to_have_text("Solved: 1 solution")
        expect(key).to_be_hidden()

        command = copied(page, "Copy as curl")
        assert "sesame" not in command + page.url + page.content()
        assert shell(command, tmp_path, GSOCCP_API_KEY="open-sesame")["result"]["outcome"] == "solved"


def test_the_keyboard_alone_solves_and_opens_a_solution(page):
    def tab_to(control):
        for _ in range(30):
            page.keyboard.press("Tab")
            if control.evaluate("control => control === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {control}")

    tab_to(page.get_by_label("Example"))
    page.keyboard.type("(13")
    tab_to(page.locator("#run"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Result")).to_be_focused()
    expect(page.get_by_role("status")).to_have_text("Solved: 1 solution")
    tab_to(page.get_by_role("button", name="Details of S1"))
    page.keyboard.press("Space")
    expect(page.get_by_role("region", name="Details of S1")).to_be_visible()

    page.get_by_label("F(x)").fill("x1 - 2\nx2\nx3")
    page.keyboard.press("Control+Enter")
    expect(page.locator("td.vector")).to_contain_text("(2, ")
    expect(page.get_by_label("F(x)")).to_be_focused()

    pick(page, "product")
    unlabelled = "controls => controls.filter(c => !c.labels.length && !c.ariaLabel).map(c => c.outerHTML)"
    assert page.locator("input, select, textarea").evaluate_all(unlabelled) == []


def test_a_comparison_fits_a_phone(phone_page):
    page = phone_page
    choose(page, "Compare")
    page.get_by_label("Starts", exact=True).fill("10")
    run(page, "Comparison finished")
    expect(page.get_by_role("heading", name="Result")).to_be_in_viewport()
    expect(page.locator(".chart .main-svg:first-child")).to_have_count(4)
    press(page, "Details of S1")
    pick(page, "product")
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


def test_the_reference_works_offline(visit, server):
    page = visit(server, "/docs")
    page.locator('.opblock-summary-path[data-path="/sample"]').click()
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table .response .response-col_status")).to_have_text("200")

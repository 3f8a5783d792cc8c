"""What a user does on the page, and what they read there."""

import json
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect


def pick(page, example):
    page.get_by_label("Example").select_option(example)


def choose(page, name):
    page.get_by_role("radio", name=name).check()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def type_json(page, request, route="solve"):
    choose(page, "JSON")
    page.locator("#json").fill(request if isinstance(request, str) else json.dumps(request))
    page.get_by_label("Send to").select_option(route)


def run(page, headline):
    """Submit, and wait for the new job's headline."""
    before = page.url
    page.locator("#run").click()
    page.wait_for_url(lambda url: url != before)
    expect(page.locator(".status strong")).to_have_text(headline)


def job_id(page):
    return parse_qs(urlsplit(page.url).query)["job"][0]


def rows(page, table):
    return page.get_by_role("table", name=table, exact=True).locator("tbody tr")


def points(page, table="Solutions"):
    """The coordinates that a table of points shows."""
    texts = rows(page, table).locator(".vector").all_inner_texts()
    return [[float(entry) for entry in text[1 : text.index(")")].replace("−", "-").split(",")] for text in texts]


def fact(page, name):
    return page.locator(f'.facts div:has(dt:text-is("{name}")) dd')


def drop(page, name, content):
    script = """([name, bytes]) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
        document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
    }"""
    page.evaluate(script, [name, list(content)])


def copied(page, button):
    press(page, button)
    expect(page.locator("button.done", has_text=button)).to_be_visible()
    return page.evaluate("navigator.clipboard.readText()")

from playwright.sync_api import expect


def test_the_first_try_in_the_reference_gives_an_answer(visit, server):
    page = visit(server, "/docs")
    page.locator(".opblock-summary-control").first.click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    answer = page.locator(".live-responses-table")
    expect(answer).to_contain_text('"status": "finished"')
    expect(answer).to_contain_text('"outcome": "solved"')

"""A real Chromium. Every test fails on a console error or a request to another host."""

from dataclasses import dataclass, field

import pytest
from playwright.sync_api import Page, expect, sync_playwright

from tests.service.harness import PATIENCE, tool


@pytest.fixture(scope="module")
def browser():
    path = tool("chromium", "chromium-browser")
    expect.set_options(timeout=PATIENCE * 500)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@dataclass
class Visit:
    page: Page
    origins: list = field(default_factory=list)
    refusals: list = field(default_factory=list)
    """Statuses that the test provokes. Chromium logs each failed request as an error."""

    def open(self, origin, path="/"):
        self.origins.append(origin)
        self.page.goto(origin + path)
        return self.page


@pytest.fixture
def visit(browser):
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    context.set_default_timeout(PATIENCE * 500)
    visit, complaints, requests = Visit(context.new_page()), [], []

    def hear(message):
        if message.type in ("error", "warning"):
            complaints.append(message.text)

    visit.page.on("console", hear)
    visit.page.on("pageerror", lambda error: complaints.append(str(error)))
    visit.page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    context.on("request", lambda request: requests.append(request.url.removeprefix("blob:")))
    yield visit
    context.close()
    expected = [f"the server responded with a status of {status}" for status in visit.refusals]
    assert [text for text in complaints if not any(part in text for part in expected)] == []
    allowed = ("data:", *(f"{origin}/" for origin in visit.origins))
    assert [url for url in requests if not url.startswith(allowed)] == []


@pytest.fixture
def page(browser, visit, server):
    page = visit.open(server.url)
    expect(page.get_by_role("button", name="Strike durations")).to_be_visible()
    return page

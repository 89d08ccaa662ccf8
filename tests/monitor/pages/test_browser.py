"""The real demo in headless Chromium."""

import os
import re
import subprocess
import sys
import time

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests import services

TOKEN = "a-token-for-this-test"
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
PATHS = ["/", "/alerts?state=all", "/monitors/slope-breaks", "/reports/slope-breaks"]


@pytest.fixture(scope="module")
def browser():
    chromium = services.program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def demo(browser):
    """Its address, once the slope's break has paged and been audited."""
    port = services.free_port()
    command = [sys.executable, "-m", "betawatch.monitor.cli", "demo", "--port", str(port)]
    with subprocess.Popen(command, env=os.environ | {"BETAWATCH_TOKEN": TOKEN}) as process:
        try:
            address, deadline = f"http://127.0.0.1:{port}", time.monotonic() + 240
            while not _has_broken(address):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.3)
            yield address
        finally:
            process.terminate()


def _has_broken(address):
    url, headers = f"{address}/api/v1/monitors", {"Authorization": f"Bearer {TOKEN}"}
    try:
        status = httpx.get(f"{url}/slope-breaks", headers=headers, trust_env=False).json()
    except httpx.TransportError:
        return False
    return status.get("state") == "unstable" and status["last_break"] is not None


@pytest.fixture
def page(browser, demo):
    """Signed in. Any console error or outside request fails the test."""
    faults = []
    with browser.new_context(base_url=demo) as context:
        page = context.new_page()
        page.on("console", lambda note: note.type == "error" and faults.append(note.text))
        page.on("pageerror", faults.append)
        own = (f"{demo}/", "data:", "file:")
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        page.goto("/login")
        page.get_by_label("Your name").fill("on call")
        page.get_by_label("Token").fill(TOKEN)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("link", name="slope-breaks")).to_be_visible()
        yield page
    assert faults == []


def act(page, verb, comment):
    page.get_by_role("button", name=verb).click()
    form = page.get_by_role("dialog", name=verb)
    form.get_by_label("Comment").fill(comment)
    form.get_by_role("button", name=verb).click()


def test_from_the_fleet_to_the_broken_model_to_a_new_baseline(page):
    row = page.get_by_role("row").filter(has_text="slope-breaks")
    expect(row).to_contain_text("Unstable")
    row.get_by_role("link").click()
    state = page.get_by_role("region", name="Live state")
    expect(state).to_contain_text(re.compile("strongly to price", re.IGNORECASE))

    act(page, "Acknowledge", "Looking at <b>it</b>")
    expect(state).to_contain_text("Acknowledged")
    expect(page.locator("blockquote")).to_have_text("Looking at <b>it</b>")

    act(page, "Rebaseline", "Refitted")
    expect(state.locator(".badges")).to_have_text(re.compile("Stable|Warming up"))
    expect(page.get_by_text("Rebaselined by on call")).to_be_visible()
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


@pytest.mark.parametrize("saved", [False, True], ids=["page", "saved report"])
def test_charts_answer_the_pointer_and_the_keyboard(page, tmp_path, saved):
    if saved:
        file = tmp_path / "report.html"
        file.write_bytes(page.goto("/reports/slope-breaks").body())
    page.goto(file.as_uri() if saved else "/monitors/slope-breaks")
    plot = page.get_by_role("application", name="Residuals")
    tip, view = plot.get_by_role("status"), plot.locator(".bw-view")
    whole = view.get_attribute("viewBox")

    plot.hover(position={"x": 0, "y": 40})
    expect(tip).to_contain_text("2022-01-01Residual")
    page.mouse.down()
    plot.hover(position={"x": 200, "y": 40})
    page.mouse.up()
    expect(view).not_to_have_attribute("viewBox", whole)
    page.get_by_role("button", name="Reset zoom").click()
    expect(page.locator(".bw-zoomed")).to_have_count(0)

    for key in ("Home", "ArrowRight", "+"):
        plot.press(key)
    expect(tip).to_contain_text("2022-01-02")
    expect(page.locator(".bw-zoomed")).to_have_count(1)


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_no_page_is_wider_than_a_phone(page, scheme):
    page.set_viewport_size({"width": 320, "height": 640})
    page.emulate_media(color_scheme=scheme)
    for path in PATHS:
        assert page.goto(path).ok
        assert page.evaluate("document.documentElement.scrollWidth") <= 320, path
        assert page.evaluate("getComputedStyle(document.body).colorScheme") == scheme


def test_a_page_refreshes_itself_except_under_an_open_form(page):
    page.clock.install()
    page.goto("/monitors/stable")
    page.evaluate("document.querySelector('h1').textContent = 'old'")
    page.get_by_role("button", name="Silence").click()
    page.clock.run_for(15_000)
    expect(page.get_by_role("dialog")).to_be_visible()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("old")

    page.clock.run_for(10_000)
    expect(page.get_by_role("heading", level=1)).to_have_text("stable")
    expect(page.get_by_role("application", name="Residuals")).to_be_visible()

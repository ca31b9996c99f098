"""The system's Chromium, driven by playwright. No browser is downloaded, and it talks to nothing but the page."""

import contextlib
import shutil
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_PATIENCE_MILLISECONDS = 30_000
expect.set_options(timeout=_PATIENCE_MILLISECONDS)


@contextlib.contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "The console's tests need `chromium` on the PATH."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=_QUIET)


@contextlib.contextmanager
def open_page(url, browser=None, width=1440, height=900, **options):
    """A script error, a breach of the content security policy or a request to another origin fails the test."""
    with contextlib.ExitStack() as stack:
        browser = browser or stack.enter_context(chromium())
        context = stack.enter_context(browser.new_context(viewport={"width": width, "height": height}, **options))
        context.set_default_timeout(_PATIENCE_MILLISECONDS)
        page, faults, origin = context.new_page(), [], urlsplit(url).netloc
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda request: urlsplit(request.url).netloc != origin and faults.append(request.url))
        page.goto(url)
        yield page
        assert not faults


def sign_in(page, token):
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import PATIENCE_S
from tests.support.requirements import require

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# Each new tab would take a second more to build an address bar and a spare process.
COSTLY_FEATURES = (
    "InitialWebUI,PreloadTopChromeWebUI,SpareRendererForSitePerProcess,"
    "WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,WebUIOmniboxPopup"
)
# Chromium heeds only the last such list, so these are repeated from Playwright's.
UNSTEADY_FEATURES = (
    "AvoidCorsURLLoaderRestartOnRedirect,AvoidUnnecessaryBeforeUnloadCheckSync,"
    "DestroyProfileOnBrowserClose,HttpsUpgrades,PaintHolding,ThirdPartyStoragePartitioning"
)
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    f"--disable-features={COSTLY_FEATURES},{UNSTEADY_FEATURES}",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",  # it may call no other host
]


@pytest.fixture(scope="module")
def browser():
    """For one module: while Playwright runs, no other test of this thread could use asyncio."""
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    require(program, "Chromium is not installed.")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture(scope="module")
def context(browser, service):
    """Its tabs share a cache of the scripts. The pages store nothing that outlasts a tab."""
    shared = browser.new_context(base_url=service.url, viewport={"width": 1280, "height": 900})
    shared.set_default_timeout(1000 * PATIENCE_S)
    return shared


@pytest.fixture
def page(context):
    """A tab. Its test fails on a script error, a breach of the policy or a call elsewhere."""
    tab, faults = context.new_page(), []

    def on_console(message):
        # The browser logs each 4xx answer, and some tests provoke them.
        if (
            message.type == "error"
            and "the server responded with a status of 4" not in message.text
        ):
            faults.append(message.text)

    def on_request(request):
        if not request.url.removeprefix("blob:").startswith(("http://127.0.0.1:", "file:")):
            faults.append(request.url)

    tab.on("console", on_console)
    tab.on("request", on_request)
    tab.on("pageerror", faults.append)
    tab.on(
        "dialog",
        lambda dialog: dialog.accept() if dialog.type == "confirm" else faults.append(dialog),
    )
    yield tab
    tab.close()
    assert faults == []

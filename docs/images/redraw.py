"""Takes the manual's screenshots of the simulated examples: `python docs/images/redraw.py`."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Locator, Page, sync_playwright

from fcam_cli.hosting import run_service
from fcam_service.pages.examples import example_gratings
from fcam_store.config import Config

HERE = Path(__file__).parent
WIDTH = 1240
PATIENCE_MS = 600_000


def card(page: Page, title: str) -> Locator:
    return page.get_by_role("region", name=title, exact=True)


def shoot(page: Page, name: str, last: str) -> None:
    """The page from its top to the end of the card `last`."""
    card(page, last).locator("svg").wait_for()
    page.wait_for_load_state("networkidle")
    page.mouse.move(0, 0)
    bottom = card(page, last).evaluate("card => card.getBoundingClientRect().bottom + scrollY")
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": bottom + 12}
    page.screenshot(path=HERE / f"{name}.png", full_page=True, clip=clip)


def gratings(page: Page, folder: Path) -> None:
    (folder / "gratings.csv").write_text(example_gratings())
    page.get_by_label("Recording files").set_input_files(folder / "gratings.csv")
    card(page, "Before you run").get_by_role("button", name="Zoom in").click()
    shoot(page, "start-page", "Before you run")
    page.get_by_role("button", name="Run", exact=True).click()
    page.locator(".findings").wait_for()
    shoot(page, "recording-page", "Tuning")
    page.get_by_role("link", name="Open its page").click()
    card(page, "Trace and spikes").wait_for()
    shoot(page, "neuron-page", "Tuning")


def close_up(page: Page) -> None:
    """A stretch of the trace on the neuron's page."""
    trace = card(page, "Trace and spikes")
    for _ in range(2):
        trace.get_by_role("button", name="Zoom in").click()
    page.mouse.move(0, 0)
    trace.locator(".figure").screenshot(path=HERE / "trace.png")


def redraw(folder: Path) -> None:
    config = Config(data_dir=folder, database_url=None, broker_url=None, require_keys=False)
    with run_service(config, "127.0.0.1", 0) as service, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        page.set_default_timeout(PATIENCE_MS)
        page.goto(service.url)
        gratings(page, folder)
        close_up(page)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        redraw(Path(scratch))

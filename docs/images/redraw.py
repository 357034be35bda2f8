"""Takes the manual's screenshots of the simulated examples: `python docs/images/redraw.py`."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import Page, sync_playwright

from fcam.hosting import run_service
from fcam_store.config import Config

HERE = Path(__file__).parent
WIDTH = 1200


def run_example(page: Page, url: str, kind: str, height: int) -> None:
    page.set_viewport_size({"width": WIDTH, "height": height})
    page.goto(url)
    page.get_by_role("button", name=f"Run an example {kind}").click()
    page.get_by_role("heading", name="Methods").wait_for(timeout=600_000)
    page.locator(".zoomable svg").wait_for()
    page.screenshot(path=HERE / f"{kind}-page.png")


def close_up(page: Page) -> None:
    """The trace around the change from the second stimulus to the third."""
    card = page.get_by_role("region", name="Trace and spikes")
    for _ in range(3):
        card.get_by_role("button", name="Zoom in").click()
    page.mouse.move(0, 0)
    card.locator(".figure").screenshot(path=HERE / "trace.png")


def redraw(folder: Path) -> None:
    config = Config(data_dir=folder, database_url=None, broker_url=None, require_keys=False)
    with run_service(config, "127.0.0.1", 0) as service, sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        run_example(tab, service.url, "neuron", height=1825)
        close_up(tab)
        run_example(tab, service.url, "recording", height=1245)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        redraw(Path(scratch))

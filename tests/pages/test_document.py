"""report.html, opened from disk and inside a notebook's frame, with no service to ask."""

import pytest
from playwright.sync_api import expect

from fcam_io.report.document import in_notebook
from tests.support.browsing import MARKUP, card
from tests.support.traces import QUICK, small_trace

NAME = f"</script></title>{MARKUP}"


@pytest.fixture(scope="module")
def document(service):
    body = {"traces": [small_trace().tolist()], "names": [MARKUP], "name": NAME}
    batch = service.run(body | {"frame_rate_hz": 30, "mcmc": QUICK}, "/v1/batches")
    return service.http.get(f"{batch}/report.html").text


def test_it_opens_from_disk(page, document, tmp_path):
    (tmp_path / "report.html").write_text(document, encoding="utf-8")
    page.goto((tmp_path / "report.html").as_uri())
    expect(card(page, "Neurons").get_by_role("rowheader")).to_have_text([MARKUP])
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)


def test_it_shows_in_a_notebook(page, document):
    page.set_content(in_notebook(document))
    expect(card(page.frame_locator("iframe"), "Neurons")).to_contain_text(MARKUP)

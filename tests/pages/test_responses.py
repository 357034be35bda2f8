"""A recording's answer in Chromium: on its page, in report.html, and after further questions."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from fcam.report.document import in_notebook
from tests.support import experiments
from tests.support.browsing import MARKUP, SVG, ask, card, download, open_result, saved_svg, texts

NAME = f"</script></title>{MARKUP}"
FIGURES = {
    "When they respond": "5 responsive neurons, held-out trials",
    "What they respond to": "Rate, from the row's lowest to its highest",
    "What they prefer": "Selective (5)",
    "Time courses": "Mean over trials, with 95% band",
    "Tuning": "Mean, with 95% interval",
    "Spikes of every neuron": "Stimulus",
}
"""Each figure's card, and a piece of its key."""


@pytest.fixture(scope="module")
def recording(service):
    return service.run(experiments.gratings(name=NAME), "/v1/batches")


@pytest.fixture(scope="module")
def document(service, recording):
    return service.http.get(f"{recording}/report.html").text


def darkest_columns(heat_map, n_columns):
    """From top to bottom, the column in which each run of rows is highest."""
    paths = [path.get("d") for path in heat_map.iter(f"{SVG}path") if path.get("fill") == "#160b39"]
    cells = [tuple(map(float, cell)) for cell in re.findall(r"M([\d.]+) ([\d.]+)", paths[0])]
    width = (428 - 56 - 16) / n_columns
    return [round((x - 56) / width) for x, _ in sorted(cells, key=lambda cell: cell[1])]


def test_the_page_and_the_file_draw_the_same_figures_each_with_a_key(
    page, recording, document, tmp_path
):
    (tmp_path / "report.html").write_text(document, encoding="utf-8")
    open_result(page, recording)
    expect(card(page, "In short")).to_contain_text("5responsive")
    served = {title: saved_svg(page, title) for title in FIGURES}
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    for title, key in FIGURES.items():
        figure = saved_svg(page, title)
        assert key in texts(figure)
        assert texts(figure) == texts(served[title])
        assert not any("NaN" in value for each in figure.iter() for value in each.attrib.values())
    assert darkest_columns(served["What they respond to"], 4) == [1, 1, 1, 3, 3]
    titles = [text for text in texts(served["Time courses"]) if text.endswith("°")]
    assert titles == ["0°", "90°", "180°", "270°"]


def test_the_file_shows_any_neuron_inside_a_notebook(page, document):
    page.set_content(in_notebook(document))
    frame = page.frame_locator("iframe")
    card(frame, "Neurons").get_by_role("button", name="cell 10").click()
    expect(card(frame, "Responses")).to_contain_text("Highest under270")
    expect(card(frame, "Trace and spikes").locator("svg")).to_be_visible()
    saved = download(page, card(frame, "Tuning").get_by_role("button", name="Save SVG"))
    assert saved.suggested_filename.endswith("cell_10-tuning.svg")
    card(frame, "Neurons").get_by_role("button", name=experiments.INDIFFERENT).click()
    expect(card(frame, "Responses")).to_contain_text("SelectiveNot shown")
    expect(card(frame, "Responses")).not_to_contain_text(re.compile("Highest|index|Preferred"))


def test_without_scripts_the_file_still_has_its_findings_and_methods(browser, document):
    tab = browser.new_context(java_script_enabled=False).new_page()
    tab.set_content(document)
    assert re.search("Of 7 neurons, 5 responded.*D'Angelo", tab.inner_text("main"), re.DOTALL)
    tab.context.close()


def test_other_windows_need_no_refit_and_other_settings_no_upload(page, service):
    body = experiments.gratings()
    del body["names"]
    job = service.run({"trace": body.pop("traces")[0]} | body)
    open_result(page, job)
    expect(page.locator(".findings")).to_contain_text("highest under “90”")
    ask(page, "Other windows or trials", "Apply", Response="2.5, 3.9")
    expect(card(page, "Methods")).to_contain_text("from 2.5 to 3.9 s after onset")
    expect(page.locator(".findings")).not_to_contain_text("highest under “90”")

    ask(page, "Refit with other settings", "Refit", FDR="0.01")
    expect(page.locator(".findings")).to_contain_text("false discovery rate of 1%")
    assert job.rpartition("/")[2] not in page.url


def test_trials_that_cannot_be_analysed_cost_only_the_tests(page, service):
    body = experiments.gratings(window_s=[500, 501])
    batch = service.run(body | {"traces": body["traces"][:2], "names": None}, "/v1/batches")
    assert "could not be tested" in service.http.get(f"{batch}/report.html").text
    open_result(page, batch)
    expect(page.locator(".findings")).to_contain_text("could not be tested")
    card(page, "Neurons").get_by_role("link").first.click()
    expect(page.locator(".findings")).to_contain_text(re.compile("Times are listed.*not be tested"))


@pytest.mark.parametrize("columns", ["x", "x, y"])
def test_a_place_field_is_drawn_from_a_file_on_its_own_clock(page, service, tmp_path, columns):
    def place(times):
        wander = 3 * np.sin(times / 9.7) + 2 * np.sin(times / 4.1)
        return 50 + 50 * np.sin(times / 2 + wander), 50 + 50 * np.sin(times / 1.3)

    x, _ = place(np.arange(3000) / experiments.RATE_HZ)
    trace = experiments.trace_of(np.where(abs(x - 70) < 10, 5, 0.05), seed=1)
    times = np.arange(0, 300, 0.04)
    table = np.column_stack([times, *place(times)])
    np.savetxt(tmp_path / "path.csv", table, "%.3f", ",", header="time_s,x,y", comments="")
    job = service.run({"trace": trace.tolist(), "frame_rate_hz": 10, "preset": "fast"})
    open_result(page, job)
    page.get_by_label("File of the behaviour").set_input_files(tmp_path / "path.csv")
    ask(page, "Tuning to a behaviour", "Draw", **{"One or two columns": columns, "Bins": "10"})
    title = f"Tuning to {columns.replace(', ', ' and ')}"
    expect(card(page, title).get_by_role("status")).to_contain_text(
        re.compile(r"is tuned .* field near [67]\d")
    )
    assert set(columns.split(", ")) <= set(texts(saved_svg(page, title)))


def test_what_the_first_release_stored_is_shown_and_can_be_refitted(first_release, page):
    service, batch = first_release, first_release.batch
    assert "The calcium jumped in 18 frames" in service.http.get(f"{batch}/report.html").text

    page.goto(service.url + batch.replace("/v1/", "/#/"))
    page.get_by_label("API key").fill(service.kept["key"])
    page.get_by_role("button", name="Continue").click()
    expect(page.locator(".findings")).to_contain_text("The calcium jumped in 18 frames")
    card(page, "Neurons").get_by_role("link").first.click()
    expect(card(page, "Trace and spikes").get_by_role("status")).to_contain_text("9 frames")
    assert "Frames with a jump, a second" in texts(saved_svg(page, "Rates of jumps"))
    expect(page.get_by_role("main")).not_to_contain_text(re.compile("[Ff]iring rate"))
    page.get_by_role("button", name="Refit it").click()
    expect(card(page, "Time courses").locator("svg")).to_be_visible()

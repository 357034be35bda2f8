"""From a dropped file to a result, in Chromium."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browsing import SVG, card, download, open_result, saved_svg, texts
from tests.support.recordings import EVENTS, write_plane, write_table
from tests.support.traces import QUICK, endless_job, small_trace


def drop(page, *paths, on="Drop a recording here"):
    """As the desktop does it, since a scripted event could not carry a folder."""
    page.get_by_text(on).scroll_into_view_if_needed()
    box = page.get_by_text(on).bounding_box()
    data = {"items": [], "files": list(map(str, paths)), "dragOperationsMask": 1}
    session = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send(
            "Input.dispatchDragEvent", {"type": kind, "x": box["x"], "y": box["y"], "data": data}
        )


def enter(page, label, text):
    page.get_by_label(label).fill(text)
    page.get_by_label(label).blur()


def run_quickly(page):
    page.get_by_text("More options").click()
    page.get_by_label("as JSON").fill(json.dumps({"mcmc": QUICK}))
    page.get_by_role("button", name="Run", exact=True).click()


def test_a_dropped_file_is_read_given_a_rate_and_labels_and_run(page, tmp_path):
    page.goto("/")
    np.save(tmp_path / "cell.npy", small_trace())
    drop(page, tmp_path / "cell.npy")
    reading = card(page, "How it was read")
    expect(reading.get_by_role("alert")).to_contain_text("Give “Frame rate (Hz)”")
    expect(page.get_by_label("Frame rate")).to_be_focused()

    enter(page, "Frame rate", "30")
    expect(reading).to_contain_text("600 frames at 30 Hz (20 s)")
    enter(page, "or a line each", "10, 20, drifting grating")
    expect(reading).to_contain_text("1 trial: drifting grating")

    page.get_by_label("Indicator").select_option("GCaMP6f")
    page.get_by_label("Kind of fit").select_option("fast")
    run_quickly(page)
    expect(card(page, "Methods")).to_contain_text("centred on those of GCaMP6f")
    expect(card(page, "Methods")).to_contain_text("only approximate")
    expect(card(page, "In the response window")).to_contain_text("drifting grating")
    page.get_by_role("link", name="New analysis").click()
    expect(card(page, "Recent").get_by_role("row").nth(1)).to_contain_text("cell.npy1succeeded")


@pytest.mark.parametrize("dropped", [True, False])
def test_a_suite2p_folder_is_sent_with_its_events_and_without_its_movie(page, tmp_path, dropped):
    write_plane(tmp_path / "suite2p" / "plane0")
    (tmp_path / "suite2p" / "stimuli.tsv").write_text(EVENTS)
    page.goto("/")
    if dropped:
        drop(page, tmp_path / "suite2p")
    else:
        page.get_by_label("Recording folder").set_input_files(tmp_path / "suite2p")
    enter(page, "Frame rate", "30")
    expect(card(page, "How it was read")).to_contain_text("Formatsuite2pNeurons2")
    expect(card(page, "How it was read")).to_contain_text("1 trial: movie")
    sent = [name.rpartition("/")[2] for name in page.locator(".files > span").all_inner_texts()]
    assert sorted(sent) == ["F.npy", "Fneu.npy", "iscell.npy", "stimuli.tsv"]


def test_files_can_come_later_and_back_finds_them_with_the_options(page, service, tmp_path):
    np.save(tmp_path / "cells.npy", [small_trace(seed) for seed in range(6)])
    for name, label in (("events_gpio.csv", "tone"), ("rig.csv", "puff")):
        (tmp_path / name).write_text(f"onset,duration,trial_type\n5,1,{label}\n")
    page.goto("/")
    drop(page, tmp_path / "cells.npy")
    reading, rate = card(page, "How it was read"), page.get_by_label("Frame rate")
    page.get_by_label("or a line each").fill("10 12 grating")
    expect(reading.get_by_role("alert")).to_contain_text("Frame rate")
    expect(page.get_by_label("or a line each")).to_be_focused()
    enter(page, "Frame rate", "7,8125")
    expect(reading).to_contain_text(re.compile(r"at 7\.81\d Hz.*1 trial: grating"))
    for name, label, on in (
        ("events_gpio.csv", "tone", "Choose a log"),
        ("rig.csv", "puff", "Drop a"),
    ):
        drop(page, tmp_path / name, on=on)
        expect(page.get_by_label(f"Role of {name}")).to_have_value("stimuli")
        expect(reading).to_contain_text(f"1 trial: {label}")
    expect(page.get_by_label("Role of events_gpio.csv")).to_have_value("unused")
    expect(page.get_by_label("or a line each")).to_be_hidden()

    page.get_by_label("Neurons to fit").fill("1-4")
    page.get_by_role("checkbox", name="neuron_2").uncheck()
    page.get_by_label("Indicator").select_option("GCaMP6f")
    page.get_by_label("Cell type").select_option("interneuron")
    run_quickly(page)
    rows = card(page, "Neurons").locator("tbody th")
    expect(rows).to_have_text(["neuron_1", "neuron_3", "neuron_4"])
    expect(card(page, "Methods")).to_contain_text("Calibrationshared")
    expect(card(page, "Methods")).to_contain_text("interneuron")
    page.go_back()
    expect(card(page, "Neurons")).to_contain_text("3 of 6 neurons will be fitted")
    page.reload()
    drop(page, tmp_path / "cells.npy")
    expect(rate).to_have_value("7,8125")
    expect(page.get_by_label("Indicator")).to_have_value("GCaMP6f")
    expect(page.get_by_label("Calibration")).to_contain_text("cells.npy")


def test_earlier_work_is_paged_searched_and_shows_its_true_state(page, service):
    endless = endless_job()
    body = {"traces": [endless.pop("trace")] * 3, **endless, "name": "old rig 0"}
    made = [f"/v1/batches/{service.http.post('/v1/batches', json=body).json()['id']}"]
    try:
        made += [service.submit(endless_job() | {"name": f"old rig {n}"}) for n in range(1, 23)]
        for location in reversed(made):
            service.http.post(f"{location}/cancel")
        page.goto("/")
        recent = card(page, "Recent")
        recent.get_by_label("Search by name").fill("OLD RIG 2")
        expect(recent.get_by_role("link")).to_have_text([f"old rig {n}" for n in (22, 21, 20, 2)])
        recent.get_by_label("Search by name").fill("old rig")
        expect(recent.get_by_role("link")).to_have_count(20)
        recent.get_by_role("button", name="Older").click()
        expect(recent.get_by_role("link")).to_have_text([f"old rig {n}" for n in (2, 1, 0)])
        expect(recent.get_by_role("row").last).to_contain_text("Canceled, 0 of 3 fitted")
    finally:
        for location in made:
            service.http.delete(location)


def test_trials_are_drawn_over_the_traces_and_what_is_left_out_is_shown(page, tmp_path):
    rows = [f"{frame / 30:.6f},{value},0" for frame, value in enumerate(small_trace())]
    (tmp_path / "day.csv").write_text("\n".join(["time_s,cell,flat", *rows]))
    page.goto("/")
    drop(page, tmp_path / "day.csv")
    enter(page, "or a line each", "5, 10, tone, loud\n15, puff")
    expect(card(page, "How it was read")).to_contain_text("2 trials")
    expect(card(page, "How it was read").get_by_role("listitem")).to_contain_text("flat: ")

    def onsets():
        """Of each stimulus's bar, in seconds. The saved axis runs from 76 to 861 pixels."""
        paths = saved_svg(page, "Before you run").iter(f"{SVG}path")
        bars = [re.match(r"M([\d.]+) [\d.]+h[\d.]+v4h", path.get("d")) for path in paths]
        return [20 * (float(bar[1]) - 76) / 785 for bar in bars if bar]

    assert onsets() == pytest.approx([5, 15], abs=0.05)
    page.get_by_text("More options").click()
    with page.expect_response("**/inspect"):
        enter(page, "Add to the log's times", "2")
    expect(card(page, "How it was read")).to_contain_text("2 trials")
    assert onsets() == pytest.approx([7, 17], abs=0.05)
    assert {"tone, loud", "puff"} <= set(texts(saved_svg(page, "Before you run")))


def test_one_click_runs_the_example(page):
    page.goto("/")
    page.get_by_role("button", name="Run an example neuron").dblclick()
    expect(page.locator(".findings")).to_contain_text("inhibited by “scene”")
    for title in ("The model's clusters", "Cautious clusters"):
        boxes = page.get_by_role("region", name=title).locator(".partition > span")
        expect(boxes).to_have_text(["none, blank", "scene", "grating, movie"])
    expect(page.get_by_role("row", name="scene").first).to_contain_text("Inhibited")


def test_a_running_job_shows_progress_and_can_be_canceled_and_deleted(page, service):
    location = service.submit(endless_job())
    try:
        open_result(page, location)
        expect(page.get_by_role("status")).to_have_text("Sampling")
        expect(page.get_by_role("progressbar")).not_to_have_attribute("value", "0")
        page.get_by_role("button", name="Cancel").click()
        expect(page.get_by_text("This job was canceled.")).to_be_visible()
        page.get_by_role("button", name="Delete").click()
        expect(page.get_by_text("Drop a recording here")).to_be_visible()
        open_result(page, location)
        expect(page.get_by_role("alert")).to_contain_text("no job")
    finally:
        service.http.delete(location)


def test_a_key_is_asked_for_and_then_goes_with_every_request(first_release, page, tmp_path):
    key = first_release.kept["key"]
    page.goto(first_release.url)
    for attempt in ("a-wrong-key", key):
        page.get_by_label("API key").fill(attempt)
        page.get_by_role("button", name="Continue").click()
        if attempt != key:
            expect(page.get_by_text("That key was not accepted.")).to_be_visible()

    drop(page, write_table(tmp_path / "day.csv"))
    run_quickly(page)
    saved = download(page, page.get_by_role("button", name="Action potentials (CSV)"))
    assert len(saved.path().read_text().splitlines()) == 1 + 18
    assert key not in page.url

    page.get_by_role("button", name="Forget API key").click()
    expect(page.get_by_text(re.compile("needs an API key"))).to_be_visible()

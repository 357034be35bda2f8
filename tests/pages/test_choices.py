"""What a user chooses on a result's page lasts: over a reload, Back and a second tab."""

import re
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support import experiments
from tests.support.browsing import ask, card, download, open_result, saved_svg, texts


@pytest.fixture(scope="module")
def fitted(service):
    return service.run(experiments.gratings(name="day 1.csv"), "/v1/batches")


@pytest.fixture
def recording(service, fitted):
    yield fitted
    for kind in ("trials", "selection", "behaviour"):
        service.http.delete(f"{fitted}/{kind}")


def saved_text(page, label):
    return download(page, page.get_by_role("button", name=label)).path().read_text()


def test_neurons_stay_left_out_everywhere_until_they_are_brought_back(page, recording):
    open_result(page, recording)
    form = ask(page, "Leave neurons out", "Apply", **{"By name": "cell 99"})
    expect(form.get_by_role("alert")).to_contain_text("“By name”: There is no neuron “cell 99”")
    form.get_by_label("By name").fill("1-2")
    form.get_by_role("button", name="Apply").click()
    expect(page.locator(".findings")).to_contain_text("Of 5 neurons, 3 responded")
    card(page, "Neurons").get_by_role("link", name="cell 3").click()
    expect(card(page, "Trace and spikes")).to_be_visible()
    assert "day 1.csv · cell 3 · fast fit" in texts(saved_svg(page, "Trace and spikes"))
    page.go_back()
    expect(page.locator(".heading").first).to_contain_text("5 of 7 neurons")
    expect(page.get_by_text("cell 1, cell 2: It was left out by name.")).to_be_visible()
    expect(card(page, "Neurons").locator("tbody tr")).to_have_count(5)
    expect(card(page, "Methods")).to_contain_text("We left out 2 neurons by name.")
    raster = texts(saved_svg(page, "Spikes of every neuron"))
    assert ("cell 3" in raster, "cell 2" in raster) == (True, False)
    saved = saved_text(page, "Responses (CSV)")
    assert ("cell 3," in saved, "cell 2," in saved) == (True, False)
    page.get_by_role("button", name="Bring all back").click()
    expect(page.locator(".findings")).to_contain_text("Of 7 neurons, 5 responded")


def test_a_behaviour_and_other_trials_outlast_a_reload_and_can_be_undone(page, recording, tmp_path):
    times = np.arange(0, 100, 0.1)
    table = np.c_[times, np.sin(times)]
    np.savetxt(tmp_path / "run.csv", table, "%.3f", ",", header="time_s,speed", comments="")
    open_result(page, recording)
    page.get_by_label("File of the behaviour").set_input_files(tmp_path / "run.csv")
    ask(page, "Tuning to a behaviour", "Draw", Bins="4")
    expect(card(page, "Tuning to speed")).to_be_visible()
    ask(page, "Other windows or trials", "Apply", **{"a line each": "10 12 air puff\n20,5 22,5 b"})
    expect(page.get_by_text("2 trials in use.")).to_be_visible()
    page.reload()
    expect(card(page, "Methods")).to_contain_text("Rates against speed")
    everything = download(page, page.get_by_role("button", name="All tables (ZIP)"))
    with zipfile.ZipFile(everything.path()) as archive:
        assert "tuning.csv" in archive.namelist()
        assert re.search(r"air puff.*20\.5", archive.read("trials.csv").decode(), re.DOTALL)
        methods = archive.read("methods.txt").decode().splitlines()[0]
    expect(card(page, "Methods")).to_contain_text(methods)

    (tmp_path / "log.tsv").write_text("onset\tduration\ttrial_type\n5\t1\ta\n9\t1\ta\n15\t1\tb\n")
    page.get_by_label("from a log of stimuli").set_input_files(tmp_path / "log.tsv")
    ask(page, "Other windows or trials", "Apply")
    expect(page.get_by_text("3 trials in use.")).to_be_visible()
    page.get_by_role("button", name="Bring back the uploaded ones").click()
    expect(page.locator(".findings")).to_contain_text("Of 7 neurons, 5 responded")
    page.get_by_role("button", name="Remove it").click()
    expect(card(page, "Methods")).not_to_contain_text("speed")


def test_a_download_brings_its_page_up_to_date(page, service, recording):
    open_result(page, recording)
    expect(page.locator(".findings")).to_contain_text("5 responded")
    service.http.put(f"{recording}/trials", json={"window_s": [2.5, 3.9]})
    assert "set by hand: 2.5 to 3.9 s" in saved_text(page, "Report (HTML)")
    expect(page.get_by_text("The choices were changed elsewhere.")).to_be_visible()
    expect(page.locator(".findings")).to_contain_text("set by hand: 2.5 to 3.9 s")


def test_a_refit_says_what_changed_links_its_origin_and_can_be_renamed(page, service, recording):
    service.http.put(f"{recording}/selection", json={"neurons": ["cell 1", "cell 2"]})
    open_result(page, recording)
    ask(page, "Refit with other settings", "Refit", **{"Frames to leave": "82 to 97 and 120"})
    title = page.get_by_role("heading", level=1)
    expect(title).to_have_text("day 1 (Frames to leave out: 82 to 97 and 120)")
    page.get_by_role("button", name="Rename").click()
    page.get_by_label("Name", exact=True).fill("Without the jolt")
    page.keyboard.press("Enter")
    expect(title).to_have_text("Without the jolt")
    saved = download(page, page.get_by_role("button", name="Rates (CSV)"))
    assert saved.suggested_filename == "Without_the_jolt-firing_rates.csv"
    page.get_by_role("link", name="an earlier result").click()
    expect(title).to_have_text("day 1.csv")

"""A study and a slice, in Chromium."""

import numpy as np
from playwright.sync_api import expect

import fcam
from tests.studies import lab
from tests.support.browsing import MARKUP, card, download, saved_svg, texts


def test_a_folder_becomes_a_comparison(page, tmp_path):
    design = lab.write_study(tmp_path, n_animals=2)
    whole = design.read_text().replace(",drug,", f",{MARKUP},")
    design.write_text(whole.replace("m1/drug", "m1/durg"))
    page.goto("/")
    page.get_by_role("link", name="Studies").click()
    page.get_by_label("The study's folder").set_input_files(tmp_path)
    page.get_by_role("button", name="Run").click()
    expect(page.get_by_role("alert")).to_contain_text("Row 5 ('m1/durg.csv')")

    design.write_text(whole)
    page.reload()
    page.get_by_label("The study's folder").set_input_files(tmp_path)
    page.locator("[data-option=preset]").select_option("fast")
    page.get_by_role("button", name="Run").click()
    expect(page.locator(".findings")).to_contain_text(f"In “{MARKUP}” the firing rate was 0.5")
    assert "vehicle" in texts(saved_svg(page, "Comparison"))
    page.get_by_label("Measure").select_option("transient_rate_hz")
    expect(page.locator(".findings")).to_contain_text("the frequency of transients was 0.5")
    saved = download(page, card(page, "Download").get_by_role("button", name="Animals"))
    assert saved.path().read_text(encoding="utf-8").count("\n") == 5


def test_a_slice_shows_its_epochs(page, service):
    traces = 10 + lab.traces(4, 0) + (np.arange(lab.N_FRAMES) > 600)
    drug = {"epochs": [{"start_s": 1200, "label": "TTX"}], "events_until": "next"}
    with fcam.Client(service.url) as client:
        page.goto(client.submit_batch(traces, 0.5, preset="fast", **drug).page_url)
    assert {"TTX", "Mean ΔF/F (%)"} < set(texts(saved_svg(page, "Fluorescence by epoch")))

"""The pages of a neuron and of a recording, in Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browsing import MARKUP, SVG, card, download, open_result, saved_svg, texts
from tests.support.traces import ENDLESS, QUICK, small_job, small_trace

TRACE = "Trace and spikes"
RASTER = "Spikes of every neuron"
NEURON_FIGURES = (TRACE, "Time courses", "Tuning", "Sizes of the jumps", "The model's clusters")
LABEL = "<b>a&b"


@pytest.fixture(scope="module")
def neuron(service):
    """Spikes of every size down to the noise, so that the false discovery rate matters."""
    rng = np.random.default_rng(0)
    amplitudes = np.zeros(3000)
    amplitudes[20::30] = rng.permutation(np.linspace(0.05, 0.5, 100))
    trace = np.convolve(amplitudes, 0.8 ** np.arange(60))[:3000] + rng.normal(0, 0.07, 3000)
    values = [*trace[:1000], *[None] * 50, *trace[1050:]]
    groups = ["blank\x01"] * 1500 + [LABEL] * 1500
    mcmc = QUICK | {"iterations": 200}
    return service.run(small_job(trace=values, groups=groups, name=MARKUP, mcmc=mcmc, start_s=50))


@pytest.fixture(scope="module")
def recording(service):
    """Neurons with 9, 3 and 6 spikes."""
    noise = np.random.default_rng(1).normal(0, 0.05, 300).round(4)
    traces = [small_trace(0), [*small_trace(1)[:300], *noise], [*noise, *small_trace(2)[300:]]]
    body = {
        "traces": np.array(traces).tolist(),
        "names": ["cell 10", MARKUP, "cell 9"],
        "frame_rate_hz": 30,
        "groups": ["blank"] * 300 + [LABEL] * 300,
        "name": "day 1",
        "mcmc": QUICK,
    }
    return service.run(body, "/v1/batches")


def time_ticks(figure):
    """The numbers along the time axis, which is drawn last."""
    labels = list(figure.iter(f"{SVG}text"))
    return [float(label.text) for label in labels[:-1] if label.get("y") == labels[-2].get("y")]


def rates_card(page):
    return page.get_by_role("region", name=re.compile("^(Firing|Relative) rates$"))


def spike_heads(figure):
    return sum(
        path.get("d").count("h0.01")
        for path in figure.iter(f"{SVG}path")
        if "V" not in path.get("d") and "L" not in path.get("d")
    )


def test_names_and_labels_stay_text_on_the_page_and_in_saved_figures(page, neuron):
    open_result(page, neuron)
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(rates_card(page).get_by_role("rowheader").last).to_have_text(LABEL)
    for title in NEURON_FIGURES:
        figure = saved_svg(page, title)
        assert LABEL in texts(figure)
        assert figure.get("width") in ("88mm", "180mm")
        assert not any("NaN" in path.get("d") for path in figure.iter(f"{SVG}path"))
    assert "Chain 1" in texts(saved_svg(page, "Chains"))
    expect(card(page, "Methods")).to_contain_text("doi:10.1111/biom.13626")
    assert page.locator("main img, main b").count() == 0


def test_the_fdr_control_lists_the_spikes_again(page, service, neuron):
    usual, strict = (
        len(service.get(f"{neuron}/action-potentials", fdr=fdr)["action_potentials"])
        for fdr in (0.05, 0.001)
    )
    assert strict < usual
    open_result(page, neuron)
    assert spike_heads(saved_svg(page, TRACE)) == usual
    page.get_by_label("False discovery rate").select_option(label="0.1%")
    expect(card(page, TRACE).get_by_role("status")).to_contain_text(re.compile(f"^{strict} "))
    assert spike_heads(saved_svg(page, TRACE)) == strict

    page.get_by_label("Show", exact=True).select_option(label="Frames with a jump")
    jumps = len(service.get(f"{neuron}/spikes", fdr=0.001)["spikes"])
    expect(card(page, TRACE).get_by_role("status")).to_contain_text(f"{jumps} frames")
    figure = saved_svg(page, TRACE)
    assert spike_heads(figure) == jumps
    assert "Threshold for 0.1% FDR" in texts(figure)


def test_dragging_zooms_and_keys_move(page, neuron):
    open_result(page, neuron)
    area = card(page, TRACE).locator(".zoomable")
    expect(area.locator("svg")).to_be_visible()
    whole = time_ticks(saved_svg(page, TRACE))
    assert (whole[0], whole[-1]) == (50, 150)

    box = area.bounding_box()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 150)
    expect(area.locator(".tooltip")).to_contain_text(LABEL)
    page.mouse.up()
    zoomed = time_ticks(saved_svg(page, TRACE))
    assert 97 <= zoomed[0] < zoomed[-1] <= 109

    area.press("ArrowRight")
    assert time_ticks(saved_svg(page, TRACE))[0] > zoomed[0]
    area.dblclick()
    assert time_ticks(saved_svg(page, TRACE)) == whole


def test_rates_and_their_differences_are_those_of_the_action_potentials(page, service, neuron):
    open_result(page, neuron)
    rate = service.get(f"{neuron}/firing-rates")["groups"][0]["spike_rate_hz"]
    shown = rates_card(page).get_by_role("cell").first.inner_text()
    numbers = [float(number) for number in re.findall(r"[\d.]+", shown)]
    assert numbers == pytest.approx([rate["mean"], rate["lower"], rate["upper"]], abs=0.051)

    page.get_by_label("Compare with").select_option(label=LABEL)
    compared = service.get(f"{neuron}/firing-rates", reference=LABEL)["groups"][0]
    expect(rates_card(page)).to_contain_text("reference")
    shown = rates_card(page).get_by_role("cell").nth(1).inner_text()
    difference = abs(compared["spike_difference_hz"]["mean"])
    assert float(re.search(r"[\d.]+", shown)[0]) == pytest.approx(difference, abs=0.051)


def test_relative_counts_are_nowhere_given_in_hertz(page, service, neuron):
    for part in ("result", "responses"):
        answer = service.get(f"{neuron}/{part}") | {"counts": "relative"}
        page.route(f"**/{part}", lambda route, _, answer=answer: route.fulfill(json=answer))
    open_result(page, neuron)
    for title in (TRACE, "Time courses", "Tuning", "Relative rates"):
        assert "Hz" not in " ".join(texts(saved_svg(page, title)))
    expect(card(page, "In the response window")).not_to_contain_text("Hz")


def test_a_long_trace_is_drawn_with_few_points_and_keeps_its_peak(page, service):
    trace = np.random.default_rng(0).normal(0, 0.05, 113_865).round(3)
    trace[77_777] = 40
    open_result(
        page, service.run(small_job(trace=trace.tolist(), mcmc={"iterations": 30, "chains": 1}))
    )
    drawn = card(page, TRACE).locator("svg path[stroke='#a3acb5']").last.get_attribute("d")
    heights = [float(y) for y in re.findall(r" ([\d.]+)", drawn)]
    assert len(heights) < 5000
    assert np.median(heights) - min(heights) > 160


def test_trials_are_drawn_in_sequence_in_the_colours_of_their_stimuli(page, service):
    groups = np.tile(np.repeat(["grating", "movie"], 10), 30).tolist()
    open_result(page, service.run(small_job(groups=groups, split_epochs=True)))
    figure = saved_svg(page, re.compile("^(Firing|Relative) rates$"))
    dots = [dot.get("fill") for dot in figure.iter(f"{SVG}circle")][1:]
    assert dots == dots[:2] * 30
    assert dots[0] != dots[1]
    assert {"grating", "movie"} <= set(texts(figure))


def test_a_neuron_without_spikes_or_labels_has_a_whole_page(page, service):
    noise = np.random.default_rng(0).normal(size=1000).tolist()
    open_result(page, service.run(small_job(trace=noise, mcmc=QUICK | {"iterations": 200})))
    expect(page.locator(".findings")).to_contain_text("may fire without showing it")
    assert spike_heads(saved_svg(page, TRACE)) == 0
    expect(card(page, "Chains").locator("svg")).to_be_visible()


def test_draws_that_differ_only_by_rounding_are_drawn_as_constant(page, service, neuron):
    answer = service.get(f"{neuron}/diagnostics")
    answer["parameters"]["gamma"]["draws"] = [[137.0, float(np.nextafter(137.0, 200))] * 20]
    page.route("**/diagnostics", lambda route: route.fulfill(json=answer))
    open_result(page, neuron)
    assert {"150", "250"} <= set(texts(saved_svg(page, "Chains")))


def test_a_job_deleted_while_its_page_loads_leaves_only_the_error(page, service):
    job = service.run(small_job())

    def delete_first(route):
        service.http.delete(job)
        route.continue_()

    page.route("**/diagnostics", delete_first)
    open_result(page, job)
    expect(page.get_by_role("alert")).to_be_visible()
    assert "Loading" not in page.get_by_role("main").inner_text()


def test_the_table_sorts_and_the_raster_follows_it_without_dense_arrays(page, service, recording):
    rows = service.get(f"{recording}/summary")["neurons"]
    rising = [row["name"] for row in sorted(rows, key=lambda n: n["n_action_potentials"]["mean"])]
    times = {
        row["name"]: row["action_potential_times_s"]
        for row in service.get(f"{recording}/raster")["neurons"]
    }
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    open_result(page, recording)
    expect(card(page, "Methods")).to_be_visible()
    table = card(page, "Neurons")
    expect(table.get_by_role("rowheader")).to_have_text(["cell 10", MARKUP, "cell 9"])
    table.get_by_role("button", name="Action potentials").click()
    expect(table.get_by_role("rowheader")).to_have_text(rising[::-1])
    table.get_by_role("button", name="Action potentials").click()
    expect(table.get_by_role("rowheader")).to_have_text(rising)

    raster = saved_svg(page, RASTER)
    [ticks] = (path for path in raster.iter(f"{SVG}path") if path.get("fill-opacity") == "1")
    marks = np.array(re.findall(r"M([\d.]+) ([\d.]+)", ticks.get("d")), dtype=float)
    # The saved axis runs from 76 to 861 pixels.
    drawn = [20 * (marks[marks[:, 1] == row, 0] - 76) / 785 for row in np.unique(marks[:, 1])]
    assert [(row.min(), row.max()) for row in drawn] == [
        pytest.approx((times[name][0], times[name][-1]), abs=0.02) for name in rising
    ]
    assert [url for url in asked if "/v1/jobs" in url] == []

    table.get_by_role("link", name="cell 10").click()
    expect(card(page, TRACE).get_by_role("status")).to_contain_text(
        re.compile(f"^{len(times['cell 10'])} ")
    )


def test_each_relative_rate_in_the_table_is_marked_and_the_warnings_show(page, service, recording):
    answer = service.get(f"{recording}/summary")
    for row, counts in zip(answer["neurons"], ("relative", "resolved", "resolved"), strict=True):
        row["counts"] = counts
    page.route("**/summary", lambda route: route.fulfill(json=answer))
    open_result(page, recording)
    table = card(page, "Neurons")
    rates = [
        row.locator("td:nth-last-child(2)") for row in map(table.locator("tbody tr").nth, (0, 1))
    ]
    expect(rates[0]).to_contain_text("rel.")
    expect(rates[1]).not_to_contain_text("rel.")
    # Only sideways, and in one step: answers that arrive later redraw the table and push it down.
    heading, whole, window = table.evaluate(
        """card => [
            [...card.querySelectorAll("thead th")].find((th) => th.textContent === "Warnings"),
            card,
            document.documentElement,
        ].map((node) => node.getBoundingClientRect().right)"""
    )
    assert 0 < heading <= whole <= window


def test_a_crowded_raster_shows_density_with_a_bounded_number_of_marks(page, service, recording):
    """The answers are those of 1,000 neurons, of which the first half fire five times as often."""
    summary, raster = (service.get(f"{recording}/{part}") for part in ("summary", "raster"))
    names = [{"name": f"n{n}", "job_id": f"j{n}"} for n in range(1000)]
    summary["neurons"] = [summary["neurons"][0] | name for name in names]
    raster["neurons"] = [
        name | {"action_potential_times_s": (np.arange(0, 600, 1 if n < 500 else 5) / 30).tolist()}
        for n, name in enumerate(names)
    ]
    page.route("**/summary", lambda route: route.fulfill(json=summary))
    page.route("**/raster", lambda route: route.fulfill(json=raster))
    open_result(page, recording)
    paths = saved_svg(page, RASTER).iter(f"{SVG}path")
    rows_by_shade = {
        float(path.get("fill-opacity")): [
            float(y) for y in re.findall(r"M[\d.]+ ([\d.]+)", path.get("d"))
        ]
        for path in paths
        if path.get("fill") == "#1b2733" and path.get("d")
    }
    assert sum(map(len, rows_by_shade.values())) < 100_000
    assert max(rows_by_shade[1]) < np.median(rows_by_shade[min(rows_by_shade)])


def test_a_running_recording_lists_its_neurons_and_can_be_canceled(page, service):
    traces = [small_trace(seed).tolist() for seed in range(3)]
    location = service.submit(
        {"traces": traces, "frame_rate_hz": 30, "mcmc": ENDLESS}, "/v1/batches"
    )
    try:
        open_result(page, location)
        expect(page.get_by_role("status")).to_have_text("0 of 3 neurons done")
        expect(card(page, "Neurons").get_by_role("row").last).to_contain_text("queued")
        page.get_by_role("button", name="Cancel").click()
        expect(page.get_by_text("This recording was canceled.")).to_be_visible()
        expect(card(page, "Neurons").get_by_role("cell", name="canceled")).to_have_count(3)
    finally:
        service.http.delete(location)


def test_a_recording_s_downloads_are_the_service_s_exports(page, service, recording):
    open_result(page, recording)
    saved = download(page, page.get_by_role("button", name="Rates (CSV)"))
    assert saved.suggested_filename == "day_1-firing_rates.csv"
    assert (
        saved.path().read_bytes()
        == service.http.get(f"{recording}/export?table=firing_rates").content
    )
    with np.load(download(page, page.get_by_role("button", name="NumPy")).path()) as arrays:
        assert arrays["pps"].shape == (3, 600)

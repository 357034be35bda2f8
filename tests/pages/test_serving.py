"""What the service sends for the pages, without a browser."""

import pytest


@pytest.mark.parametrize(
    ("path", "media_type"),
    [
        ("/", "text/html"),
        ("/static/js/main.js", "text/javascript"),
        ("/static/shared/dom.js", "text/javascript"),
        ("/static/style.css", "text/css"),
    ],
)
def test_pages_come_with_a_strict_policy(service, path, media_type):
    headers = service.http.get(path).headers
    assert headers["Content-Type"].startswith(media_type)
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]


def test_the_example_recording_is_read_without_any_option(service):
    table = service.http.get("/example.csv").content
    read = service.http.post("/v1/inspect", files={"file": ("example.csv", table)}).json()
    assert (read["n_neurons"], read["frame_rate_hz"], read["warnings"]) == (12, 30, [])
    assert read["groups"] == ["blank", "grating", "scene", "movie"]


def test_the_example_of_gratings_has_its_trials(service):
    table = service.http.get("/example-gratings.csv").content
    read = service.http.post("/v1/inspect", files={"file": ("example.csv", table)}).json()
    assert (read["n_neurons"], read["frame_rate_hz"], read["warnings"]) == (32, 10, [])
    assert sum(epoch["label"] != "none" for epoch in read["epochs"]) == 48

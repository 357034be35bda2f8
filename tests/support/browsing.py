"""Steps that the tests of the pages share."""

from xml.etree import ElementTree

SVG = "{http://www.w3.org/2000/svg}"
MARKUP = '<img src=x onerror="alert(1)">&amp;'
"""A name that would be gone from the page, or would raise an alert, if it were taken for HTML."""


def open_result(page, location):
    page.goto(location.replace("/v1/", "/#/"))


def card(page, title):
    return page.get_by_role("region", name=title, exact=True)


def download(page, button):
    with page.expect_download() as started:
        button.click()
    return started.value


def saved_svg(page, title):
    """The root element of the figure that the card's button saves."""
    saved = download(page, card(page, title).get_by_role("button", name="Save SVG"))
    assert saved.suggested_filename.endswith(".svg")
    return ElementTree.parse(saved.path()).getroot()


def texts(figure):
    return [text.text for text in figure.iter(f"{SVG}text")]


def ask(page, title, button, **fields):
    """Fill in and send one of the forms under "Ask more"."""
    page.get_by_text(title, exact=True).click()
    form = page.get_by_role("form", name=title)
    for label, text in fields.items():
        form.get_by_label(label).first.fill(text)
    form.get_by_role("button", name=button).click()
    return form

"""Opens a report with no network, and checks that it fits and raises nothing."""


def opened(browser, file, width):
    page, events = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    for event in "pageerror", "console", "dialog":
        page.on(event, lambda what: events.append(what))
    page.on("request", lambda r: r.url.startswith(("data:", file.as_uri())) or events.append(r))
    page.goto(file.as_uri())
    assert not events and page.evaluate("document.documentElement.scrollWidth") <= width
    return page

"""What the tests in a real browser share."""

from axe_playwright_python.sync_playwright import Axe

LOGIN = {"username": "duty", "password": "secret"}
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]

BROKEN_WORDS = r"""() => {
    const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), broken = [];
    while (texts.nextNode()) {
        for (const word of texts.currentNode.data.matchAll(/(?<=^|\s)[\p{L}\d]{2,12}(?=\s|$)/gu)) {
            const range = new Range();
            range.setStart(texts.currentNode, word.index);
            range.setEnd(texts.currentNode, word.index + word[0].length);
            if (range.getClientRects().length > 1) broken.push(word[0]);
        }
    }
    return broken;
}"""
"""Lists the ordinary words that are split over two lines."""


def assert_sound(page):
    page.evaluate("[...document.images].forEach(image => image.loading = 'eager')")
    page.wait_for_function("() => [...document.images].every(image => image.complete)")
    checked = Axe().run(page)
    assert checked.violations_count == 0, checked.generate_report()
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    too_wide = page.locator(".card").evaluate_all(
        "cards => cards.filter(c => c.scrollWidth > c.clientWidth).map(c => c.innerText)"
    )
    assert not too_wide, too_wide
    assert page.evaluate(BROKEN_WORDS) == []


def assert_on_first_screen(page, *selectors):
    for selector in selectors:
        box = page.locator(selector).first.bounding_box()
        assert box["y"] + box["height"] < page.viewport_size["height"], selector

import string

import pytest
from playwright.sync_api import expect

from app.reports.drawing.labels import text_width
from tests.browser.conftest import KEY
from tests.support.api import series

pytestmark = pytest.mark.slow

ROWS = ["<script>alert(1)</script>", "$x^2_{\\alpha}$", "東京都千代田区", "الرياض", "W" * 900]
COLUMNS = ['"><img src=x onerror=alert(2)>', "</svg>", "{{ 7 * 7 }}", "&amp;"]
NAME = "</title><b>Q&A</b>"
SIGNED_IN = {"http_credentials": {"username": "anyone", "password": KEY}}

# Slanted labels overlap in their bounding boxes alone, so those are only held to their figure.
_MISPLACED = """() => [...document.querySelectorAll("figure > svg")].flatMap(svg => {
  const frame = svg.getBoundingClientRect(), slack = 3;
  const texts = [...svg.querySelectorAll("text:not(.on-badge)")].map(text => ({
    text: text.textContent, box: text.getBoundingClientRect(),
    slanted: text.getAttribute("transform").includes("-45"),
  }));
  const outside = ({box}) => box.left < frame.left - slack || box.right > frame.right + slack
    || box.top < frame.top - slack || box.bottom > frame.bottom + slack;
  const collide = (a, b) => a !== b && !a.slanted && !b.slanted
    && Math.min(a.box.right, b.box.right) - Math.max(a.box.left, b.box.left) > slack
    && Math.min(a.box.bottom, b.box.bottom) - Math.max(a.box.top, b.box.top) > slack;
  return texts.filter(a => outside(a) || texts.some(b => collide(a, b))).map(a => a.text);
})"""


def address(api, model):
    return str(api.base_url.join(f"/v1/models/{model['id']}/report"))


@pytest.fixture(scope="module")
def labelled(locked):
    dataset = locked.upload(series(60, 5, 4), name=NAME, rows=ROWS, columns=COLUMNS)
    return locked.fit(dataset, method="banded")


def test_a_browser_signs_in_with_the_key_as_password(open_page, locked, labelled):
    wrong = open_page(http_credentials={"username": "ann", "password": "not-the-key"})
    assert wrong.goto(address(locked, labelled)).status == 401
    page, requests = open_page(**SIGNED_IN), []
    page.on("request", lambda request: requests.append(request.url))
    reply = page.goto(address(locked, labelled))
    expect(page.get_by_role("heading", name="Is it stable?")).to_be_visible()
    assert "default-src 'none'" in reply.headers["content-security-policy"]
    assert "unsafe" not in reply.headers["content-security-policy"]
    assert set(requests) == {reply.url}


def test_a_saved_copy_keeps_its_looks_its_labels_and_its_policy(
    open_page, locked, labelled, tmp_path
):
    saved = tmp_path / "report.html"
    saved.write_bytes(locked.get(address(locked, labelled)).content)
    page = open_page()
    page.goto(saved.as_uri())
    expect(page.locator("#summary")).to_have_css("display", "grid")
    expect(page.locator("meta[http-equiv]")).to_have_count(1)
    assert page.locator("h1").inner_text() == NAME
    assert page.title().startswith(NAME)
    assert page.locator("script, img, h1 b").count() == 0
    drawn = page.locator("#coefficients text").all_text_contents()
    for label in ROWS + COLUMNS:
        assert any(label[:150] in text for text in drawn), label


@pytest.mark.parametrize("shape", [(5, 4), (1, 40), (264, 1), (100, 100), (8, 20)])
def test_no_text_collides_or_leaves_its_figure(open_page, locked, shape):
    rows, columns = ([f"{n} Measuring station {n}" for n in range(size)] for size in shape)
    dataset = locked.upload(1000 * series(12, *shape).round(3), rows=rows, columns=columns)
    model = locked.fit(dataset, method="banded", max_bandwidth=3, max_iter=3, ridge=0.1)
    page = open_page(**SIGNED_IN)
    reply = page.goto(address(locked, model))
    assert len(reply.body()) < 300_000
    assert page.locator("figure > svg").count() >= 10
    assert page.evaluate(_MISPLACED) == []
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_no_label_is_wider_than_the_room_left_for_it(open_page):
    labels = [*(string.ascii_letters + string.digits + string.punctuation), "−10,000", "≈0"]
    labels += ["Île-de-France", "Œuvres…", "ЖИЛИЩНЫЙ ФОНД", "Южные шахты", "Θεσσαλονίκη"]
    measure = """labels => {
      const pen = document.createElement("canvas").getContext("2d");
      pen.font = '1150px "DejaVu Sans", Arial, sans-serif';
      return labels.map(label => pen.measureText(label).width / 100);
    }"""
    widths = zip(labels, open_page().evaluate(measure, labels), strict=True)
    assert [label for label, width in widths if width > text_width(label) + 0.1] == []

"""Reads a report as its reader would."""

import base64
import html
import io
import re

import numpy as np
from PIL import Image

WHITE, GREY = (255, 255, 255), (184, 188, 194)


def report(api, model):
    reply = api.get(f"/v1/models/{model['id']}/report")
    assert reply.status_code == 200, reply.text
    return reply.text


def words(page, section=None):
    """The text of the page, or of one section, without that of the drawings."""
    pattern = f'<section id="{section}".*?</section>' if section else "<body>.*"
    part = re.search(pattern, page, re.DOTALL)[0]
    part = re.sub(r"(?s)<svg viewBox.*?</svg>\s*</figure>", "", part)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split())


def pixels(address):
    png = base64.b64decode(html.unescape(address).removeprefix("data:image/png;base64,"))
    with Image.open(io.BytesIO(png)) as picture:
        return np.asarray(picture.convert("RGB"), dtype=int)


def cell_colours(page, title, shape):
    """The colour of each cell in the heat map whose title begins so."""
    picture = pixels(re.search(f'(?s)aria-label="{title}.*?href="([^"]+)"', page)[1])
    return picture[:: picture.shape[0] // shape[0], :: picture.shape[1] // shape[1]]

"""Reads a page back without a browser."""

import base64
import html
import json
import re
import zlib


def text_of(page):
    """The words that the page shows before its script runs."""
    body = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", body)).split())


def blocks_of(page):
    """What the script is given: a chart by its name, and other blocks under their kind."""
    packed = zlib.decompress(base64.b64decode(re.search(r'id="payload">([^<]*)<', page)[1]))
    content = json.loads(packed[4 : 4 + int.from_bytes(packed[:4], "little")])
    blocks = {}
    for block in content["blocks"]:
        if block["kind"] == "chart":
            blocks[block["name"]] = block
        else:
            blocks.setdefault(block["kind"], []).append(block)
    return blocks

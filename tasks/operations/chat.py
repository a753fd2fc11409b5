"""The body that a webhook takes. In each, a name or an error stays text, and is never markup."""

import html
import re
from collections.abc import Mapping, Sequence
from urllib.parse import urlsplit

# Each is known by its host, or else by its path, which a relay or a national cloud keeps.
_GOOGLE_CHAT = re.compile(r"^chat\.googleapis\.com/|/v1/spaces/[^/]+/messages$")
_TEAMS = re.compile(
    r"^[^/]*\.(logic\.azure|api\.powerplatform|webhook\.office)\.com/"
    r"|/workflows/.+/triggers/manual/paths/invoke$|/IncomingWebhook/"
)
_SLACK = re.compile(r"^hooks\.slack\.com/|/services/T\w+/B\w+/\w+$")
# Google Chat refuses a text of over 4,096 characters, and Teams a body of over 28 KB.
_MOST_BYTES, _MOST_LINES = 3800, 40


def body(url: str, text: str, fields: Mapping[str, object]) -> dict[str, object]:
    parts = urlsplit(url)
    place = f"{parts.hostname}{parts.path}"
    if _GOOGLE_CHAT.search(place):
        # It has no escapes. A block of code shows * and _, but ` would end it and < may mention.
        plain = _shortened(text.replace("`", "'").replace("<", "‹"))
        return {"text": f"```\n{plain}\n```"}
    if _TEAMS.search(place):
        lines = _shortened(text.replace("{", "{\u200b")).splitlines()  # {{ would call a function
        content = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None}
        return {"type": "message", "attachments": [content | {"content": _card(lines)}]}
    return {"text": html.escape(text, quote=False) if _SLACK.search(place) else text, **fields}


def _card(lines: Sequence[str]) -> dict[str, object]:
    """An Adaptive Card. A TextRun, unlike a TextBlock, is not read as Markdown."""
    return {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [
            {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": line}]}
            for line in filter(None, lines)
        ],
    }


def _shortened(text: str) -> str:
    lines = text.splitlines()
    start = "\n".join(lines[:_MOST_LINES]).encode(errors="replace")
    cut = len(lines) > _MOST_LINES or len(start) > _MOST_BYTES
    return start[:_MOST_BYTES].decode(errors="ignore") + "\n(The rest is cut.)" * cut

"""What chat services are sent. Loopback stands in for them."""

import json

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from pytest_httpserver import HTTPServer

from macrolens.tasks.operations import chat
from macrolens.tasks.operations.webhook import announce
from macrolens.tasks.workspace import Workspace
from tests.sources.publishers import serve

GOOGLE_CHAT = "/v1/spaces/AAA/messages?key=k&token=t"
TEAMS = "/powerautomate/automations/direct/workflows/1a/triggers/manual/paths/invoke?sig=s"
MARKUP = "fred_qd *a* ``` <users/all> [b](c) {{DATE(2026-01-01T00:00:00Z)}} Łódź"


@pytest.fixture
def sent(tmp_path, monkeypatch):
    def sent(path):
        with HTTPServer(host="127.0.0.1") as server:
            serve(server, "/", "", 202)
            monkeypatch.setenv("MACROLENS_WEBHOOK", server.url_for(path))
            announce(Workspace(tmp_path / "office"), {"outlook": "failed."}, [MARKUP])
        ((request, _),) = server.log
        return request.json

    return sent


def test_google_chat_gets_text_alone_with_no_markup(sent):
    ((field, text),) = sent(GOOGLE_CHAT).items()
    before, shown, after = text.split("```")
    assert (field, before, after) == ("text", "", "")
    assert "outlook: failed.\nfred_qd *a*" in shown and "Łódź" in shown and "<" not in shown


@pytest.mark.parametrize("path", [TEAMS, "/webhookb2/1@2/IncomingWebhook/3/4"])
def test_teams_gets_an_adaptive_card_with_no_markup(sent, path):
    message = sent(path)
    (attachment,) = message.pop("attachments")
    assert message == {"type": "message"}
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["type"] == "AdaptiveCard"
    runs = [run for block in attachment["content"]["body"] for run in block["inlines"]]
    assert {run["type"] for run in runs} == {"TextRun"} and "{{" not in runs[-1]["text"]
    shown = [run["text"].replace("\u200b", "") for run in runs]
    assert shown == ["macrolens, office: failure.", "outlook: failed.", MARKUP]


def test_slack_gets_no_mention(sent):
    assert "&lt;users/all&gt;" in sent("/services/T01/B02/abc")["text"]


def test_any_other_address_gets_the_fields(sent):
    assert sent("/hook?next=.logic.azure.com/") == {
        "status": "failure",
        "workspace": "office",
        "studies": {"outlook": "failed."},
        "problems": [MARKUP],
        "text": f"macrolens, office: failure.\noutlook: failed.\n{MARKUP}",
    }


@pytest.mark.parametrize(
    ("host", "fields"),
    [
        ("chat.googleapis.com", {"text"}),
        ("prod-1.westeurope.logic.azure.com:443", {"type", "attachments"}),
        ("a.b.environment.api.powerplatform.com", {"type", "attachments"}),
        ("chat.googleapis.com.example", {"text", "status"}),
    ],
)
def test_a_service_is_known_by_its_host_too(host, fields):
    assert set(chat.body(f"https://{host}/a", "text", {"status": "success"})) == fields


@given(st.text(min_size=1), st.integers(1, 9000))
@example("\x01" * 95 + "\n", 9000)
@example("\udce9", 1)  # from a folder's name in another encoding
def test_no_text_is_too_long_for_either(piece, times):
    text = piece * times
    assert len(chat.body(f"http://127.0.0.1{GOOGLE_CHAT}", text, {})["text"]) <= 4096
    assert len(json.dumps(chat.body(f"http://127.0.0.1{TEAMS}", text, {}))) <= 28_000

import pytest

from macrolens.models.errors import InputError
from macrolens.tasks.sources.plan import plan
from macrolens.tasks.sources.settings import load_settings
from macrolens.tasks.workspace import Workspace
from tests.sources.publishers import KEY

USUAL = ["fred_qd", "fred_md", "esrb", "bis", "oecd", "ecb", "world_bank", "sweden"]
USUAL += ["gdp_vintages", "spf"]


@pytest.fixture
def settings(tmp_path):
    def read(text="{}"):
        (tmp_path / "params.yaml").write_text(f"format: 1\nsources: {text}")
        return load_settings(Workspace(tmp_path))

    return read


def test_an_override_changes_only_what_it_names(settings):
    changed = settings(
        "{countries: [SE, NO], ecb: null,"
        " oecd: {downloads: {money: {version: 5.0, names: {a: b}}}}}"
    )
    money = changed.sources["oecd"].downloads["money"]
    assert (money.version, money.names) == ("5.0", {"a": "b"})
    assert money.path == settings().sources["oecd"].downloads["money"].path
    assert changed.countries == ["SE", "NO"]
    assert "ecb" not in changed.sources


def test_a_workspace_adds_a_source(settings):
    added = settings(
        "{services: {bank: {address: 'https://bank.example'}},"
        " own: {dataset: own, downloads: {rates: {service: bank, path: rates.csv}}}}"
    )
    assert added.select([]) == [*USUAL, "own"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[oecd]", "name: value"),
        ("{ocde: {stale_months: 3}}", "Did you mean 'oecd'"),
        ("{http: {timout: 3}}", "sources.http: .*Did you mean 'timeout'"),
        ("{http: {attempts: 0}}", "sources.http.attempts"),
        ("{http: null}", "sources.http"),
        ("{services: {ocd: {address: 'http://a.example'}}}", "Did you mean 'oecd'"),
        ("{services: {oecd: {address: 'a.example'}}}", "starts with https"),
        ("{services: {oecd: {address: 'http://a.example:x'}}}", "oecd.address"),
        ("{oecd: {downloads: {money: {service: ocd}}}}", "Did you mean 'oecd'"),
        ("{oecd: {downloads: {mony: {version: '5'}}}}", "Did you mean 'money'"),
        ("{oecd: {downloads: {money: {link: a}}}}", "either `path` or `link`"),
        ("{oecd: {downloads: {money: {path: '{contries}'}}}}", "Did you mean '{countries}'"),
        ("{ecb: {derived: {m3: {of: m3_million}}}}", "Did you mean '_m3_millions'"),
        ("{oecd: {derived: {oecd_cpi: {over: m3}}}}", "`splice` cannot have it"),
        ("{fred_qd: {vintages: {link: '('}}}", "not a regular expression"),
        ("{countries: [SWE]}", "two-letter"),
        (f"{{fred: {{api_key: {KEY}}}}}", "Unknown setting 'api_key'"),
        (f"{{services: {{fred_api: {{query: {{api_key: {KEY}}}}}}}}}", "FRED_API_KEY"),
        (f"{{services: {{ecb: {{address: 'http://me:{KEY}@a.example'}}}}}}", "no password"),
    ],
)
def test_a_bad_setting_is_named_with_its_fix(settings, text, message):
    with pytest.raises(InputError, match=message) as raised:
        settings(text)
    assert KEY not in str(raised.value)


def test_sources_are_chosen_by_name_or_by_dataset(settings):
    assert plan(settings(), [], None, False) == USUAL
    assert plan(settings(), ["crises", "indicators", "bis"], None, False) == USUAL[2:7]
    assert plan(settings(), [], "2024-09", False) == USUAL[:2]
    assert "fred" in plan(settings("{fred: {api: {series: [GDP]}}}"), [], None, False)
    assert "sweden" not in plan(settings("{sweden: {by_default: false}}"), [], None, False)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ((["fredqd"], None, False), "Did you mean 'fred_qd'"),
        (([], "2024-13", False), "not a month"),
        (([], "2024-09", True), "not both"),
        ((["bis"], None, True), "bis has no past vintages"),
    ],
)
def test_a_bad_request_is_refused(settings, request_, message):
    with pytest.raises(InputError, match=message):
        plan(settings(), *request_)

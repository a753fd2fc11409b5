import pytest

from macrolens.tasks.sources import archives
from tests.readers.files import zipped
from tests.sources.publishers import asked, fred_qd, page, screened, serve

BASE = "/-/media/fred-md"
ARCHIVE = f"{BASE}/historical-vintages-of-fred-qd-2018-05-to-2024-12.zip"
OLD = {
    "qd/FRED-QD_2019m1.csv": fred_qd("2019-01"),
    "../FRED-QD_2024m03.csv": fred_qd("2024-03"),
    "__MACOSX/qd/._FRED-QD_2019m1.csv": "junk",
    "notes 2020-01.txt": "junk",
}


@pytest.fixture
def site(server):
    files = {
        f"{BASE}/quarterly/current.csv": fred_qd("2023-01"),
        f"{BASE}/quarterly/2025-REV-09-QD.csv": fred_qd("2025-09", 200, tail=",,,\r\n,,,\r\n"),
        f"{BASE}/quarterly/2025-09-qd.csv": fred_qd("2025-09"),
        f"{BASE}/quarterly/2025-07.csv": fred_qd("2025-04", tail="6/1/2025,,80,5\r\n"),
        f"{BASE}/monthly/2025-10-md.csv": "another database",
        f"{BASE}/historical_fred-md.zip": "another database",
        ARCHIVE: zipped(OLD),
    }
    links = [f"{path}?sc_lang=en&amp;hash=AB" for path in files]
    serve(server, "/st_louis_fed", page("http://[broken", "mailto:a@b.example", *links))
    for path, body in files.items():
        serve(server, path, body)
    return server


def test_the_newest_vintage_is_the_corrected_dated_file(site, workspace):
    result = screened(workspace, "fred_qd")
    (file,) = result.files
    assert (file.vintage, file.path.name) == ("2025-09", "2025-REV-09-QD.csv")
    assert file.path.read_bytes() == fred_qd("2025-09", 200, tail=",,,\r\n,,,\r\n").encode()
    assert site.log[-1][0].args["hash"] == "AB"
    assert "Nothing is newer than 2025Q2" in result.warnings[0]


@pytest.mark.parametrize("vintage", ["2025-07", "2019-01"])
def test_a_named_vintage_comes_from_the_page_or_the_archive(site, workspace, vintage):
    result = screened(workspace, "fred_qd", vintage=vintage)
    assert ([file.vintage for file in result.files], result.warnings) == ([vintage], [])
    assert (ARCHIVE in asked(site)) == (vintage == "2019-01")


@pytest.mark.parametrize(
    ("vintage", "reason"), [("2031-01", "newest is 2025-09"), ("2020-01", "neither on the")]
)
def test_a_vintage_that_is_not_published_is_never_guessed(site, workspace, vintage, reason):
    (failure,) = screened(workspace, "fred_qd", vintage=vintage).failures
    assert reason in failure.reason
    assert set(asked(site)) <= {"/st_louis_fed", ARCHIVE}


def test_the_archive_gives_every_vintage_and_stays_in_its_folder(site, workspace):
    result = screened(workspace, "fred_qd", archive=True)
    assert [file.vintage for file in result.files] == ["2019-01", "2024-03", "2025-07", "2025-09"]
    assert result.files[0].path.parent == result.files[1].path.resolve().parent
    assert not result.failures


def test_an_archive_that_is_too_large_fails_alone(site, workspace, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1000)
    result = screened(workspace, "fred_qd", archive=True)
    assert "holds over" in result.failures[0].reason
    assert [file.vintage for file in result.files] == ["2025-07", "2025-09"]


@pytest.mark.parametrize(
    ("path", "body", "reason"),
    [
        ("/st_louis_fed", page(f"{BASE}/quarterly/current.csv"), "no dated file"),
        (ARCHIVE, zipped(OLD)[:-40], "cannot be unpacked"),
        (ARCHIVE, page(), "a web page"),
        (ARCHIVE, zipped({"2019-01.csv": fred_qd("2017-01")}), "2019-01, but ends in 2016Q4"),
    ],
    ids=["only current.csv", "cut short", "html", "old data"],
)
def test_what_is_not_the_vintage_is_refused(site, workspace, path, body, reason):
    serve(site, path, body, once=True)
    result = screened(workspace, "fred_qd", vintage="2019-01")
    assert not result.files
    assert reason in result.failures[0].reason
    assert result.failures[0].page == site.url_for("/st_louis_fed")

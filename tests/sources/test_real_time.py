"""The Philadelphia Fed's files, and EA-MD-QD's archive."""

import io
import zipfile

from macrolens.tasks.store import information
from macrolens.tasks.store.intake import take_in
from macrolens.tasks.store.placement import Item
from tests.sources.publishers import NOW, page, screened, serve
from tests.store import workbooks


def store(workspace, name):
    result = screened(workspace, name)
    assert not result.failures
    assert not result.warnings
    for file in result.files:
        stored = take_in(workspace, Item(file.path, name, file.vintage, file.source))
        assert stored.status == "stored", stored.message


def test_gdp_vintages_are_fetched_and_an_older_edition_is_refused(server, workspace, tmp_path):
    address = "/philadelphia_fed/real-time-data/data-files/xlsx/routputMvQd.xlsx"
    for last in (NOW, NOW - 6):
        rows = [["DATE", f"ROUTPUT{last.strftime('%y')}M{last.month}"]]
        rows += [[str(last.asfreq("Q") - ago), 100 - ago] for ago in (4, 3, 2)]
        path = workbooks.write_sheets(tmp_path / "a.xlsx", routput=rows)
        serve(server, address, path.read_bytes(), once=True)
    store(workspace, "gdp_vintages")
    assert information.months(workspace, "gdp_vintages") == [str(NOW - 1)]
    assert "ends before the stored" in screened(workspace, "gdp_vintages").failures[0].reason


def test_each_countrys_workbook_is_taken_from_the_newest_edition(server, workspace, tmp_path):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for country in ("EA", "FR"):
            path = workbooks.ea_md_qd(tmp_path / "a.xlsx", country, NOW - 2)
            archive.write(path, f"edition/{country}data.xlsx")
        archive.writestr("edition/data_TR2/EAdataM_TR2.xlsx", "not wanted")
    serve(server, "/records/7/files/", packed.getvalue())
    serve(server, "/zenodo", page(f"/records/7/files/EA-MD-QD-{NOW - 1}.zip?download=1"))
    store(workspace, "ea_md_qd")
    assert information.months(workspace, "ea_md_qd") == [str(NOW - 1)]
    for country in ("EA", "FR"):
        (found,) = information.read(workspace, "ea_md_qd", [NOW], country=country)
        assert found.lags["HICPOV"] == 2

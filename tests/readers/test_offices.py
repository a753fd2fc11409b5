"""Downloads from statistical offices, central banks and data vendors."""

import pytest

from macrolens import read_panel
from tests.readers.offices import DOWNLOADS, a, b


@pytest.mark.parametrize("name", DOWNLOADS)
def test_a_download_gives_every_value_at_its_own_date(save, name):
    content, periods, names, *options = DOWNLOADS[name]
    panel = read_panel(save(content), **(options[0] if options else {}))
    assert list(panel.index) == list(periods)
    assert panel.to_dict("list") == {
        name: list(map(series, periods)) for name, series in zip(names, (a, b), strict=False)
    }

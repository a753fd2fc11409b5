"""Published nowcasts, as they stood at the end of each month."""

import pandas as pd

from macrolens.tasks.store import snapshots
from macrolens.tasks.store.cache import checked
from macrolens.tasks.store.serving import serving
from macrolens.tasks.workspace import Workspace


def last_forecasts(workspace: Workspace, dataset: str) -> pd.DataFrame:
    """From `gdpnow` or `nyfed_nowcast`: the last forecast of each quarter made by each month's end.

    The columns are `as_of` (2019-05), `period` (2019Q2) and `forecast`. A month has the quarter
    before its own, its own and any later one, where these had been forecast by then.
    """
    parts = [checked(workspace, each) for each in snapshots.require(workspace, dataset)]
    query = """
        WITH vintages AS (
            SELECT DISTINCT vintage, (vintage || '-01')::DATE AS month
            FROM series WHERE dataset = $1
        ), months AS (
            SELECT unnest(generate_series(min(month), max(month), INTERVAL 1 MONTH)) AS month
            FROM vintages
        )
        SELECT strftime(month, '%Y-%m') AS as_of, period, value AS forecast
        FROM months ASOF JOIN vintages USING (month) JOIN observations USING (vintage)
        WHERE dataset = $1 AND date >= date_trunc('quarter', month) - INTERVAL 3 MONTH
        ORDER BY ALL"""
    with serving(workspace, parts) as connection:
        return connection.sql(query, params=[dataset]).to_arrow_table().to_pandas()

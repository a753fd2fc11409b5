"""Every publisher on loopback, serving the real files.

Where no reply was recorded, real values are served in the service's layout, selected by key.
"""

import json
import re
from functools import cache

import pandas as pd
from werkzeug import Response

from macrolens.tasks.readers.naming import vocabulary
from tests.readers.files import zipped
from tests.sources.publishers import FINMARK, PRICES, json_stat, page, pink_sheet, sdmx, serve

LABOUR = "REF_AREA,MEASURE,UNIT_MEASURE,TRANSFORMATION,ADJUSTMENT,SEX,AGE,ACTIVITY,FREQ"
ACCOUNTS = "FREQ,ADJUSTMENT,REF_AREA,SECTOR,PARTNER,ITEM,ASSET,ACTIVITY,USE,UNIT,PRICE,CHANGE,TABLE"
# By flow: its dimensions, and the key of each series, with {0} for ISO-2 and {1} for ISO-3.
FLOWS = {
    "DF_FINMARK": (FINMARK, {
        "short_rate": "{1}.M.IR3TIB.PA._Z._Z._Z._Z.N",
        "long_rate": "{1}.M.IRLT.PA._Z._Z._Z._Z.N",
        "share_prices": "{1}.M.SHARE.IX._Z._Z._Z._Z.N",
    }),
    "DF_HOUSE_PRICES": ("REF_AREA,FREQ,MEASURE,UNIT_MEASURE", {
        "price_to_income": "{1}.Q.HPI_YDH.IX",
        "price_to_rent": "{1}.Q.HPI_RPI.IX",
        "rent_index": "{1}.Q.RPI.IX",
    }),
    "DF_IALFS_UNE_M": (LABOUR, {
        "unemployment_rate": "{1}.UNE_LF_M.PT_LF_SUB._Z.Y._T.Y_GE15._Z.Q",
        "sweden unemployment_rate": "SWE.UNE_LF_M.PT_LF_SUB._Z.N._T.Y_GE15._Z.Q",
    }),
    "DF_IALFS_EMP_WAP_Q": (LABOUR, {
        "sweden employment_rate": "SWE.EMP_WAP.PT_WAP_SUB._Z.N._T.Y15T64._Z.Q",
    }),
    "DF_QNA_EXPENDITURE_GROWTH_OECD": (ACCOUNTS, {
        "real_gdp_growth": "Q.Y.{1}.S1.S1.B1GQ._Z._Z._Z.PC.L.G1.T0102",
    }),
    "DF_MONAGG": (FINMARK, {"m3": "{1}.M.MABM.IX._Z.Y._Z._Z.N"}),
    "DF_BOP": ("REF_AREA,PARTNER,MEASURE,ENTRY,FS_ENTRY,FREQ,UNIT_MEASURE,ADJUSTMENT", {
        "current_account": "{1}.WXD.CA.B.T.Q.PT_B1GQ.Y",
    }),
    # No consumer prices or stress indices were recorded, so other real series stand in.
    "DF_PRICES_ALL": (PRICES, {"rent_index": "{1}.M.N.CPI.IX._T.N._Z"}),
    "DF_PRICES_C2018_ALL": (PRICES, {"real_exchange_rate": "{1}.M.N.CPI.IX._T.N._Z"}),
    "CLIFS": ("FREQ,REF_AREA,CURRENCY,PROVIDER,INSTRUMENT,ID,TYPE", {
        "financial_conditions": "M.{0}._Z.4F.EC.CLIFS_CI.IDX",
    }),
    "CISS": ("FREQ,REF_AREA,CURRENCY,PROVIDER,INSTRUMENT,ID,TYPE", {
        "sweden rate_3m": "D.U2.Z0Z.4F.EC.SS_CIN.IDX",
    }),
    "BSI": ("FREQ,REF_AREA,ADJUSTMENT,SECTOR,ITEM,MATURITY,TYPE,AREA,HOLDER,CURRENCY,SUFFIX", {
        "euro m3": "M.U2.Y.V.M30.X.1.U2.2300.Z01.E",
    }),
    "WS_EER": ("FREQ,EER_TYPE,EER_BASKET,REF_AREA", {"real_exchange_rate": "M.R.N.{0}"}),
    "WS_CBPOL": ("FREQ,REF_AREA", {"sweden policy_rate": "M.SE"}),
    "WS_XRU": ("FREQ,REF_AREA,CURRENCY,COLLECTION", {
        "sweden sek_per_usd": "M.SE.SEK.A",
        "sweden jpy_per_usd": "M.JP.JPY.A",
        "sweden chf_per_usd": "M.CH.CHF.A",
    }),
    "namq_10_gdp": ("freq,unit,s_adj,na_item,geo", {
        "sweden gdp": "Q.CLV20_MNAC.NSA.B1GQ.SE",
        "sweden household_consumption": "Q.CLV20_MNAC.NSA.P31_S14_S15.SE",
        "sweden government_consumption": "Q.CLV20_MNAC.NSA.P3_S13.SE",
        "sweden gross_fixed_capital_formation": "Q.CLV20_MNAC.NSA.P51G.SE",
        "sweden exports": "Q.CLV20_MNAC.NSA.P6.SE",
        "sweden imports": "Q.CLV20_MNAC.NSA.P7.SE",
        "sweden changes_in_inventories": "Q.PYP_MNAC.NSA.P52.SE",
    }),
    "ei_bssi_m_r2": ("freq,indic,s_adj,geo", {"sweden economic_tendency": "M.BS-ESI-I.SA.SE"}),
}  # fmt: skip


@cache
def real_series(shared):
    """{name: {country: quarterly series}}"""
    table = pd.read_csv(shared / "crisis/indicators.csv")
    table.index = pd.PeriodIndex(table.period, freq="Q")
    found = {}
    for (name, country), rows in table.groupby(["series", "country"]):
        found.setdefault(name, {})[country] = rows.value
    found["euro m3"] = {"XM": found["m3"].pop("XM") * 1000}
    sweden = pd.read_csv(shared / "sweden/sweden.csv", index_col=0)
    sweden.index = pd.PeriodIndex(sweden.index, freq="Q")
    sweden["jpy_per_usd"] = 100 * sweden.sek_per_usd / sweden.sek_per_100_jpy
    sweden["chf_per_usd"] = sweden.sek_per_usd / sweden.sek_per_chf
    return found | {f"sweden {name}": {"SE": values.dropna()} for name, values in sweden.items()}


def spread(values, frequency):
    """Each quarter's value in each of its months or days."""
    first, last = values.index.min(), values.index.max()
    periods = pd.period_range(first.asfreq(frequency, "start"), last.asfreq(frequency, "end"))
    return values.reindex(periods.asfreq("Q")).set_axis(periods)


def serve_apis(server, shared):
    real = real_series(shared)

    def answer(request):
        dimensions, keys = next(v for f, v in FLOWS.items() if re.search(f"{f}[,/]", request.path))
        wanted, series = request.path.rsplit("/", 1)[1].split("."), {}
        for name, pattern in keys.items():
            for country, values in real[name].items():
                key = pattern.format(country, vocabulary("countries")[country][0]).split(".")
                if all(not w or k in w.split("+") for k, w in zip(key, wanted, strict=True)):
                    frequency = key[dimensions.upper().split(",").index("FREQ")]
                    series[".".join(key)] = spread(values, frequency)
        return Response(sdmx(dimensions, series)) if series else Response("NoResultsFound", 404)

    server.expect_request(re.compile("/(oecd|ecb|bis|eurostat)/")).respond_with_handler(answer)
    serve(server, "/scb/config", (shared / "responses/scb/v2_config.json").read_bytes())
    inflation = spread(real["sweden cpif_inflation"]["SE"], "M")
    serve(server, "/scb/tables/TAB6590/data", json.dumps(json_stat("000007ZM", inflation)))
    serve(server, "/world_bank", page("/doc/CMO-Historical-Data-Monthly.xlsx"))
    serve(server, "/doc/", pink_sheet(spread(real["oil_price"]["WORLD"], "M")))


def serve_files(server, shared):
    def put(path, file):
        serve(server, re.escape(path), file if isinstance(file, bytes) else file.read_bytes())
        return path

    past = {file.name: file.read_bytes() for file in shared.glob("fred_qd_vintages/FRED-QD_*")}
    links = [put("/f/historical-vintages-of-fred-qd-2018-05-to-2025-01.zip", zipped(past))]
    for kind, folder in (("md", "monthly"), ("qd", "quarterly")):
        for file in shared.glob(f"fred_{kind}/*.csv"):
            links.append(put(f"/f/{folder}/{file.stem}-{kind}.csv", file))
    serve(server, "/st_louis_fed", page(*links))
    editions = [put(f"/pub/{file.name}", file) for file in shared.glob("crisis/esrb*")]
    serve(server, "/esrb", page(*editions))
    for file in shared.glob("crisis/*_csv_col.csv"):
        name = file.stem.replace("WEBSTATS_DSR_DATAFLOW", "WS_DSR")
        put(f"/bis_bulk/{name}.zip", zipped({f"{name}.csv": file.read_bytes()}))

"""Small made-up replies in each publisher's layout, and the means to serve them on loopback."""

import io
import json
import re
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pandas as pd
import yaml
from werkzeug import Response

import macrolens.tasks.sources
from macrolens.tasks.sources.collect import download, screen
from macrolens.tasks.sources.settings import load_settings
from macrolens.tasks.store.placement import this_month

DEFAULTS = yaml.safe_load(Path(macrolens.tasks.sources.__path__[0], "sources.yaml").read_text())
NOW = pd.Period(this_month())
KEY = "0123456789abcdef0123456789abcdef"
FINMARK = "REF_AREA,FREQ,MEASURE,UNIT_MEASURE,ACTIVITY,ADJUSTMENT,TRANSFORMATION,TIME_HORIZ,METHOD"
PRICES = "REF_AREA,FREQ,METHODOLOGY,MEASURE,UNIT_MEASURE,EXPENDITURE,ADJUSTMENT,TRANSFORMATION"


def point_at(server, workspace, **overrides):
    """Send EVERY service to /NAME on `server`, with short waits, and then apply `overrides`."""
    services = {name: {"address": server.url_for(f"/{name}")} for name in DEFAULTS["services"]}
    services["oecd"] |= {"gap": 0, "pause": 0}
    for name, more in overrides.pop("services", {}).items():
        services[name] |= more
    http = {"wait": 0.01, "timeout": 20} | overrides.pop("http", {})
    params = workspace.params() if workspace.params_file.exists() else {"format": 1}
    params["sources"] = {"http": http, "services": services} | overrides
    workspace.params_file.write_text(yaml.safe_dump(params, sort_keys=False))


def only(source, *kept):
    """Overrides that leave a source only these downloads and derived series."""
    parts = {part: DEFAULTS[source].get(part, {}) for part in ("downloads", "derived")}
    return {source: {p: {n: None for n in names if n not in kept} for p, names in parts.items()}}


def serve(server, path, body, status=200, headers=None, once=False):
    """Answer the requests whose path starts with the regular expression `path`."""
    expect = server.expect_oneshot_request if once else server.expect_request
    expect(re.compile(path)).respond_with_response(Response(body, status, headers))


def asked(server):
    return [request.path for request, _ in server.log]


def screened(workspace, name, force=False, **options):
    """A source's download and checks, without a flow."""
    folder = Path(mkdtemp(dir=workspace.root.parent))
    settings = load_settings(workspace)
    result = download(workspace, settings, name, folder, **options)
    return screen(workspace, settings.sources[name], result, force)


def page(*links):
    anchors = "".join(f'<li><a class="x" href="{link}">current.csv</a>' for link in links)
    return f"<!DOCTYPE html><html><body><a name='top'></a><ul>{anchors}</ul></body></html>"


def fred_qd(vintage, level=100.0, tail=""):
    """A FRED-QD file of 60 quarters, which ends as a real one of that vintage would."""
    quarters = pd.period_range(end=pd.Period(vintage).asfreq("Q") - 1, periods=60)
    lines = ["sasdate,GDPC1,CPIAUCSL,UNRATE", "factors,0,0,0", "transform,5,6,2"]
    for t, quarter in enumerate(quarters):
        lines.append(f"{quarter.month}/1/{quarter.year},{level + t},{50 + t / 2},{5 + t % 3 / 10}")
    return "\r\n".join([*lines, tail])


def rising(end=NOW - 1, periods=36, start=100.0, rate=0.002):
    index = pd.period_range(end=end, periods=periods)
    return pd.Series(start * (1 + rate) ** np.arange(periods), index)


def sdmx(dimensions, series, flow=None):
    """SDMX-CSV from {dotted key: series}, with its rows shuffled as the OECD's are."""
    first = f"{flow}," if flow else ""
    rows = [
        f"{first}{key.replace('.', ',')},{str(period).replace('Q', '-Q')},{value!r}"
        for key, values in series.items()
        for period, value in values.dropna().items()
    ]
    np.random.default_rng(0).shuffle(rows)
    header = f"{'DATAFLOW,' if flow else ''}{dimensions},TIME_PERIOD,OBS_VALUE"
    return "\n".join([header, *rows, ""])


def markets(values, countries=("SWE",)):
    measures = ("IR3TIB.PA", "IRLT.PA", "SHARE.IX")
    keys = [f"{country}.M.{each}._Z._Z._Z._Z.N" for country in countries for each in measures]
    return sdmx(FINMARK, {key: values + n for n, key in enumerate(keys)}, "OECD:DF_FINMARK(4.0)")


def json_stat(code, values):
    periods = [str(period).replace("-", "M").replace("Q", "K") for period in values.index]
    return {
        "class": "dataset",
        "id": ["ContentsCode", "Tid"],
        "size": [1, len(values)],
        "role": {"time": ["Tid"]},
        "dimension": {
            "ContentsCode": {"category": {"index": {code: 0}}},
            "Tid": {"category": {"index": {period: n for n, period in enumerate(periods)}}},
        },
        "value": values.tolist(),
    }


def pink_sheet(values):
    rows = [["Commodity prices", None, None], [None, None, None]]
    rows += [[None, "Coal", "Crude oil, average"], [None, "($/mt)", "($/bbl)"]]
    rows += [[str(period).replace("-", "M"), "…", value] for period, value in values.items()]
    buffer = io.BytesIO()
    pd.DataFrame(rows).to_excel(buffer, sheet_name="Monthly Prices", header=False, index=False)
    return buffer.getvalue()


def serve_fred(server, values):
    """The FRED API, with the one series UNRATE in pages of ten."""
    rows = [
        {"date": f"{period}-01", "value": "." if np.isnan(value) else repr(value)}
        for period, value in values.items()
    ]

    def answer(request):
        if (request.args["series_id"], request.args["api_key"]) != ("UNRATE", KEY):
            error = {"error_message": f"The series does not exist: {request.url}"}
            return Response(json.dumps(error), 400)
        offset = int(request.args.get("offset", 0))
        return Response(json.dumps({"count": len(rows), "observations": rows[offset:][:10]}))

    server.expect_request("/fred_api/series/observations").respond_with_handler(answer)

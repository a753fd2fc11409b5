# Where `macrolens fetch` finds its data. A workspace overrides any entry under `sources:` in its
# params.yaml, and removes one by setting it to null. docs/sources.md describes each field.

http:
  timeout: 60
  deadline: 900
  attempts: 3
  wait: 2
  longest_wait: 120
  max_megabytes: 200

countries: [FR, DE, IT, ES, SE, GB, US, AT, BE, DK, FI, GR, IE, NL, "NO", PT]

# A publisher that states no rate limit gets 60 calls a minute.
services:
  st_louis_fed:
    address: https://www.stlouisfed.org/research/economists/mccracken/fred-databases
  fred_api:
    address: https://api.stlouisfed.org/fred
    page: https://fred.stlouisfed.org
    query: {file_type: json, limit: 100000}
    calls: 120
  esrb:
    address: https://www.esrb.europa.eu/pub/financial-crises/html/index.en.html
  bis_bulk:
    address: https://data.bis.org/static/bulk
    page: https://data.bis.org/bulkdownload
    conditional: true
  bis:
    address: https://stats.bis.org/api/v2/data/dataflow/BIS
    page: https://data.bis.org
    query: {format: csv}
    newest_version: "+"
  oecd:
    address: https://sdmx.oecd.org/public/rest/data
    page: https://data-explorer.oecd.org
    query: {format: csvfile}
    newest_version: ""
    calls: 60
    seconds: 3600
    # It is reported to block a burst of calls for minutes, and to answer 429 or 500 meanwhile.
    gap: 5
    pause: 60
  ecb:
    address: https://data-api.ecb.europa.eu/service/data
    page: https://data.ecb.europa.eu
    query: {format: csvdata, detail: dataonly}
    conditional: true
  eurostat:
    address: https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1/data
    page: https://ec.europa.eu/eurostat/databrowser
    query: {format: SDMX-CSV}
  scb:
    address: https://statistikdatabasen.scb.se/api/v2
    page: https://www.statistikdatabasen.scb.se
    query: {lang: en, outputFormat: json-stat2}
    limits_at: config
    calls: 3
    seconds: 1
  world_bank:
    address: https://www.worldbank.org/en/research/commodity-markets
  philadelphia_fed:
    address: https://www.philadelphiafed.org/-/media/FRBP/Assets/Surveys-And-Data
    page: https://www.philadelphiafed.org/surveys-and-data/real-time-data-research
  # This identifier leads to the page of the newest edition.
  zenodo:
    address: https://doi.org/10.5281/zenodo.10514667
    # It refuses the names of HTTP libraries, and asks for `Name/1.0 (+URL; contact)`.
    user_agent: "macrolens/{version}"

fred_qd:
  dataset: fred_qd
  vintages:
    service: st_louis_fed
    link: '/quarterly/[^/]+\.csv$'
    archive: 'historical[^/]*fred-qd[^/]*\.zip$'

fred_md:
  dataset: fred_md
  stale_months: 6
  vintages:
    service: st_louis_fed
    link: '/monthly/[^/]+\.csv$'
    archive: 'historical[^/]*fred-md[^/]*\.zip$'

esrb:
  dataset: crises
  downloads:
    workbook:
      service: esrb
      link: 'esrb\.fcdb\d{8}[^/]*\.xlsx$'
      fallback: /pub/fcdb/esrb.fcdb20220120.en.xlsx

bis:
  dataset: indicators
  downloads:
    credit:
      service: bis_bulk
      path: WS_TC_csv_col.zip
      names:
        Q..P.A.M.XDC.A: credit
        Q..H.A.M.XDC.A: household_credit
        Q..N.A.M.XDC.A: corporate_credit
        Q..P.B.M.XDC.A: bank_credit
        Q..H.A.M.770.A: household_credit_to_gdp
        Q..N.A.M.770.A: corporate_credit_to_gdp
        Q..P.B.M.770.A: bank_credit_to_gdp
    # Both files have credit_to_gdp. This one's is the ratio behind the trend and the gap.
    credit_gap:
      service: bis_bulk
      path: WS_CREDIT_GAP_csv_col.zip
      names: {Q..P.A.A: credit_to_gdp, Q..P.A.B: credit_trend, Q..P.A.C: credit_gap}
    house_prices:
      service: bis_bulk
      path: WS_SPP_csv_col.zip
      names: {Q..R.628: real_house_prices, Q..N.628: nominal_house_prices}
    consumer_prices:
      service: bis_bulk
      path: WS_LONG_CPI_csv_col.zip
      names: {M..628: cpi}
    debt_service:
      service: bis_bulk
      path: WS_DSR_csv_col.zip
      names:
        Q..P: debt_service_ratio
        Q..H: household_debt_service_ratio
        Q..N: corporate_debt_service_ratio
    # The narrow basket starts in 1964, the broad one in 1994.
    exchange_rates:
      service: bis
      path: "WS_EER/{version}/M.R.N.{countries}"
      version: "1.0"
      names: {"M.R.N.*": real_exchange_rate}

oecd:
  dataset: indicators
  downloads:
    markets:
      service: oecd
      path: "OECD.SDD.STES,DSD_STES@DF_FINMARK,{version}/{countries3}.M.IR3TIB+IRLT+SHARE.PA+IX....."
      version: "4.0"
      names: {"*.IR3TIB.PA.*": short_rate, "*.IRLT.PA.*": long_rate, "*.SHARE.IX.*": share_prices}
    housing:
      service: oecd
      path: "OECD.ECO.MPD,DSD_AN_HOUSE_PRICES@DF_HOUSE_PRICES,{version}/{countries3}.Q.HPI_YDH+HPI_RPI+RPI."
      version: "1.0"
      names: {"*.HPI_YDH.*": price_to_income, "*.HPI_RPI.*": price_to_rent, "*.RPI.*": rent_index}
    unemployment:
      service: oecd
      path: "OECD.SDD.TPS,DSD_LFS@DF_IALFS_UNE_M,{version}/{countries3}.UNE_LF_M.PT_LF_SUB._Z.Y._T.Y_GE15._Z.Q"
      version: "1.0"
      names: {"*.UNE_LF_M.*": unemployment_rate}
    # G1 is the change on the quarter before, in per cent, not annualised.
    growth:
      service: oecd
      path: "OECD.SDD.NAD,DSD_NAMAIN1@DF_QNA_EXPENDITURE_GROWTH_OECD,{version}/Q.Y.{countries3}.S1.S1.B1GQ._Z._Z._Z.PC.L.G1.T0102"
      version: "1.1"
      names: {"*.B1GQ.*.G1.*": real_gdp_growth}
    money:
      service: oecd
      path: "OECD.SDD.STES,DSD_STES@DF_MONAGG,{version}/{countries3}.M.MABM.IX._Z.Y._Z._Z.N"
      version: "4.0"
      names: {"*.MABM.IX.*": m3}
    current_account:
      service: oecd
      path: "OECD.SDD.TPS,DSD_BOP@DF_BOP,{version}/{countries3}..CA...Q.PT_B1GQ.Y"
      version: "1.0"
      names: {"*.CA.B.*.PT_B1GQ.*": current_account}
    # Many countries left the first flow for the second in 2026, and others are only in the first.
    prices_1999:
      service: oecd
      path: "OECD.SDD.TPS,DSD_PRICES@DF_PRICES_ALL,{version}/{countries3}.M.N.CPI.IX._T.N._Z"
      version: "1.0"
      names: {"*.CPI.IX.*": _cpi_coicop_1999}
    prices_2018:
      service: oecd
      path: "OECD.SDD.TPS,DSD_PRICES_COICOP2018@DF_PRICES_C2018_ALL,{version}/{countries3}.M.N.CPI.IX._T.N._Z"
      version: "1.0"
      names: {"*.CPI.IX.*": _cpi_coicop_2018}
  derived:
    # `cpi` is the BIS's. Under one name, the publisher fetched last would win.
    oecd_cpi: {splice: [_cpi_coicop_1999, _cpi_coicop_2018]}

ecb:
  dataset: indicators
  downloads:
    country_stress:
      service: ecb
      path: CLIFS/M.._Z.4F.EC.CLIFS_CI.IDX
      names: {"*.CLIFS_CI.*": financial_stress}
    systemic_stress:
      service: ecb
      path: CISS/D.U2.Z0Z.4F.EC.SS_CIN.IDX
      names: {"*.SS_CIN.*": systemic_stress}
    money:
      service: ecb
      path: BSI/M.U2.Y.V.M30.X.1.U2.2300.Z01.E
      names: {"*.M30.*": _m3_millions}
  derived:
    m3: {of: _m3_millions, times: 0.001}

world_bank:
  dataset: indicators
  downloads:
    commodities:
      service: world_bank
      link: 'CMO-Historical-Data-Monthly\.xlsx$'
      sheet: Monthly Prices
      names: {"Crude oil, average": oil_price}

sweden:
  dataset: sweden
  country: SE
  downloads:
    national_accounts:
      service: eurostat
      path: namq_10_gdp/Q.CLV20_MNAC.NSA.B1GQ+P31_S14_S15+P3_S13+P51G+P6+P7.SE
      names:
        "*.B1GQ.*": gdp
        "*.P31_S14_S15.*": household_consumption
        "*.P3_S13.*": government_consumption
        "*.P51G.*": gross_fixed_capital_formation
        "*.P6.*": exports
        "*.P7.*": imports
    # A series that changes sign has no chain-linked volume, so this is at the year before's prices.
    inventories:
      service: eurostat
      path: namq_10_gdp/Q.PYP_MNAC.NSA.P52.SE
      names: {"*.P52.*": changes_in_inventories}
    sentiment:
      service: eurostat
      path: ei_bssi_m_r2/M.BS-ESI-I.SA.SE
      names: {"*.BS-ESI-I.*": economic_tendency}
    prices:
      service: scb
      path: tables/TAB6590/data
      query: {"valueCodes[ContentsCode]": 000007ZM, "valueCodes[Tid]": "*"}
      names: {"*000007ZM*": cpif_inflation}
    employment:
      service: oecd
      path: "OECD.SDD.TPS,DSD_LFS@DF_IALFS_EMP_WAP_Q,{version}/SWE.EMP_WAP.PT_WAP_SUB._Z.N._T.Y15T64._Z.Q"
      version: "1.0"
      names: {"*.EMP_WAP.*": employment_rate}
    unemployment:
      service: oecd
      path: "OECD.SDD.TPS,DSD_LFS@DF_IALFS_UNE_M,{version}/SWE.UNE_LF_M.PT_LF_SUB._Z.N._T.Y_GE15._Z.Q"
      version: "1.0"
      names: {"*.UNE_LF_M.*": unemployment_rate}
    markets:
      service: oecd
      path: "OECD.SDD.STES,DSD_STES@DF_FINMARK,{version}/SWE+DEU+USA.M.IR3TIB+IRLT+SHARE.PA+IX....."
      version: "4.0"
      names:
        "SWE.M.IR3TIB.PA.*": rate_3m
        "SWE.M.IRLT.PA.*": rate_10y
        "DEU.M.IR3TIB.PA.*": german_rate_3m
        "DEU.M.IRLT.PA.*": german_rate_10y
        "USA.M.IR3TIB.PA.*": us_rate_3m
        "USA.M.IRLT.PA.*": us_rate_10y
        "SWE.M.SHARE.IX.*": share_prices
    policy_rate:
      service: bis
      path: "WS_CBPOL/{version}/M.SE"
      version: "1.0"
      names: {"M.SE*": policy_rate}
    exchange_rates:
      service: bis
      path: "WS_XRU/{version}/M.SE+JP+CH.SEK+JPY+CHF.A"
      version: "1.0"
      names: {"M.SE.SEK*": sek_per_usd, "M.JP.JPY*": _jpy_per_usd, "M.CH.CHF*": _chf_per_usd}
  derived:
    sek_per_100_jpy: {of: sek_per_usd, over: _jpy_per_usd, times: 100}
    sek_per_chf: {of: sek_per_usd, over: _chf_per_usd}

gdp_vintages:
  dataset: gdp_vintages
  downloads:
    workbook: {service: philadelphia_fed, path: real-time-data/data-files/xlsx/routputMvQd.xlsx}

spf:
  dataset: spf
  downloads:
    growth:
      service: philadelphia_fed
      path: survey-of-professional-forecasters/historical-data/medianGrowth.xlsx
    inflation:
      service: philadelphia_fed
      path: survey-of-professional-forecasters/data-files/files/median_cpi_level.xlsx
    unemployment:
      service: philadelphia_fed
      path: survey-of-professional-forecasters/data-files/files/median_unemp_level.xlsx
    probabilities:
      service: philadelphia_fed
      path: survey-of-professional-forecasters/historical-data/prob.xlsx
    first_releases:
      service: philadelphia_fed
      path: real-time-data/data-files/xlsx/routput_first_second_third.xlsx

# Licensed for non-commercial use only (CC BY-NC 4.0), so it is fetched only when it is named.
ea_md_qd:
  dataset: ea_md_qd
  by_default: false
  terms: EA-MD-QD, by Barigozzi, Lissona and Tonni, is for non-commercial use only (CC BY-NC 4.0).
  downloads:
    edition: {service: zenodo, link: 'EA-MD-QD[^/]*\.zip$', members: '^[A-Z]{2}data\.xlsx$'}

# The FRED API is called only for series that the user lists, with the key in FRED_API_KEY.
fred:
  dataset: fred_series
  api: {service: fred_api, series: []}

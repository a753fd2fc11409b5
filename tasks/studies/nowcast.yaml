title: The outlook in real time
description: The outlook's own design, replayed on every stored vintage of FRED-MD.
data:
  dataset: fred_md
  supplements: [gdp_vintages, fred_qd, sample]
  nowcast: true
  replay: true  # only the months whose vintage is stored
  lags: {GDPC1: 1}
targets:
  inflation:
    {label: CPI inflation, series: CPIAUCSL, transform: log_change, annualise: true}
  gdp_growth:  # compounded, as the professionals quote it
    {label: GDP growth, series: GDPC1, transform: percent_change, annualise: true}
  unemployment_change:
    {label: Change in unemployment, series: UNRATE, transform: change, unit: percentage points,
     floor: 0}
  policy_rate:
    {label: Change in the policy rate, series: FEDFUNDS, transform: change,
     unit: percentage points, floor: 0}
  core_inflation:
    {label: Core CPI inflation, series: CPILFESL, transform: log_change, annualise: true}
horizons: [1, 2, 3, 4, 5, 6, 7, 8]
windows:
  expanding: {first_origin: 1997Q4, refit: 16}  # the outlook's calendar of refits
models: *outlook_models
benchmark: ar
mlflow_horizons: [1, 2, 4, 8]
combination: *outlook_combination
spans: [2000Q1-2014Q4, 2015Q1-2019Q4, 2021Q3-2099Q4, 2020Q1-2020Q4, 2000Q1-2019Q4]
development_span: 2000Q1-2014Q4
development:
  - The members and their settings were chosen among 57 designs on 2000-2014, so the scores for
    those years flatter them. Later years were scored only after the choice. We knew of 2020 and of
    the inflation that followed, and had seen a simpler forecast's scores for those years.
distribution:
  growth_at_risk: {target: gdp_growth, series: CP3Mx, less: TB3MS}
  chances:
    - {target: inflation, measure: year_on_year, above: 3}
    - target: gdp_growth
      below: 0
      survey: {dataset: spf, series: [RECESS1, RECESS2, RECESS3, RECESS4, RECESS5]}
professionals:
  spf:
    label: Survey of Professional Forecasters
    dataset: spf
    information: The survey answers in the middle of each quarter's second month, between our
      months 1 and 2. So we know less than it does as of month 1, and more as of months 2 and 3.
      Its median is used, or its mean where the workspace has only that.
    series:
      inflation: [median_CPI, mean_CPI]
      gdp_growth: [median_drgdp, mean_drgdp]
      unemployment_change: [median_UNEMP, mean_UNEMP]
  gdpnow:
    label: GDPNow
    dataset: gdpnow
    information: The Atlanta Fed's last nowcast by the end of each month. It has seen that month's
      releases, as we have, and many more series on spending and trade.
    series: {gdp_growth: []}
  nyfed:
    label: New York Fed
    dataset: nyfed_nowcast
    information: The New York Fed's last weekly nowcast by the end of each month. Its figures before
      2016 were reconstructed later, and were not published at the time.
    series: {gdp_growth: []}
explain:
  models: []

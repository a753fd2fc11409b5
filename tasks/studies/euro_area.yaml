title: "{country}: economic outlook"
description: Inflation, growth and unemployment in the euro area, or in one of its members.
briefing: [crisis]
data:
  dataset: ea_md_qd
  country: EA  # or a member, such as DE
  nowcast: true
  seasonal: true  # for any series that turns out to have seasons
  lags: {GDP: 2}  # months; the other series' lags are read off the ragged edge
targets:
  inflation:
    {label: HICP inflation, series: HICPOV, transform: log_change, annualise: true}
  gdp_growth:
    {label: GDP growth, series: GDP, transform: log_change, annualise: true}
  unemployment_change:
    {label: Change in unemployment, series: UNETOT, transform: change, unit: percentage points,
     floor: 0, level_label: Unemployment rate}
  policy_rate:  # the data have no policy rate, and this one only for the euro area as a whole
    {label: Change in the three-month rate, series: IRT3M, transform: change,
     unit: percentage points}
  core_inflation:
    {label: Core HICP inflation, series: HICPNEF, transform: log_change, annualise: true}
horizons: [1, 2, 3, 4, 5, 6, 7, 8]  # 1 is the quarter under way
windows:
  expanding: {kind: expanding, first_origin: 2011Q4, refit: 16}
# Each fit picks its own series, from its training window.
models:
  rw: {horizons: [1, 2, 3, 4, 5]}
  ar: {order: 4}
  bvar: {every_month: true}
  bridge: {every_month: true, bvar: {include: [PPINRG]}}  # the scenario needs energy prices
  trend_gap: {every_month: true, half_life: {core_inflation: 24}}
  ridge: {alpha: 1000}
  random_forest:
    {n_estimators: 60, min_samples_leaf: 3, max_features: 0.1, subsample: 0.6, replace: false,
     block: 6, targets: [inflation, gdp_growth, core_inflation]}
benchmark: ar
mlflow_horizons: [1, 2, 4, 8]
spans: [2012Q1-2019Q4, 2021Q3-2099Q4]  # either side of the pandemic; cut to the data
combination:
  rule: uniform  # gives `combined`
  rules: [uniform]
  members:
    inflation: [bvar, trend_gap, ridge, random_forest]
    gdp_growth: [bridge, trend_gap, random_forest]
    unemployment_change: [bvar, trend_gap, ridge]
    policy_rate: [bvar, trend_gap, ridge]
    core_inflation: [bvar, trend_gap, ridge, random_forest]
development_span: 2012Q1-2025Q1
development:
  - The models and their settings are those of the US outlook. Three designs were scored on the
    euro area as a whole. This one has trend_gap in place of faar for GDP.
distribution: {}
scenarios:  # `macrolens scenario` also takes them from a spreadsheet
  energy:
    label: Producers' energy prices up by a fifth for a year
    conditions:
      - {series: PPINRG, percent: 20, months: 12}  # above the baseline, from the as-of month
explain:
  by: [series, group]
episodes:
  - {name: Global financial crisis, start: 2008-04, end: 2009-12}
  - {name: Sovereign debt crisis, start: 2011-07, end: 2013-06}
  - {name: Low inflation, start: 2014-01, end: 2016-12}
  - {name: Pandemic, start: 2020-01, end: 2021-06}
  - {name: Energy price shock, start: 2021-07, end: 2023-06}
recessions:  # the euro area's, from peak to trough, as dated by the CEPR and the EABCN
  - {start: 2008-03, end: 2009-06}
  - {start: 2011-09, end: 2013-03}
  - {start: 2019-12, end: 2020-06}

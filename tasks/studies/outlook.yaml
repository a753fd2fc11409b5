title: US outlook
description: Inflation, growth and unemployment, one to four quarters ahead.
scheduled: true
briefing: [recession, crisis]
data:
  dataset: [fred_qd, sample]  # the first that the workspace holds, in its newest vintage
  frequency: Q
targets:
  inflation:
    {label: CPI inflation, series: CPIAUCSL, transform: log_change, annualise: true}
  gdp_growth:
    {label: GDP growth, series: GDPC1, transform: log_change, annualise: true}
  unemployment_change:
    {label: Change in unemployment, series: UNRATE, transform: change, unit: percentage points}
# A revision needs last quarter's forecast from one step further out, so adding 3 gives two more.
horizons: [1, 2, 4]
# The first window gives the headline. The backtest refits every four years to stay quick, and
# every quarter from `live_from`, so that today's forecast uses all that is known.
windows:
  expanding: {kind: expanding, first_origin: 2005Q4, refit: 16, live_from: 2025Q4}
  rolling: {kind: rolling, length: 120, first_origin: 2005Q4, refit: 16, live_from: 2025Q4}
features:
  lags: 4
  moving_averages: [2, 4, 8]
  own_lags: 4
  clip: 5  # standard deviations; some series moved by 50 in 2020
models:
  rw:
  trailing_mean: {periods: 20}
  ar: {order: 4}
  faar:
  ridge:
  kernel_ridge:
  random_forest:
  lightgbm:
benchmark: ar
spans: [2006Q1-2019Q4, 2021Q3-2099Q4]  # either side of the pandemic; cut to the data
combination:
  rule: ewa  # gives `combined`
  rules: [uniform, ewa]
explain:
  windows: [expanding]

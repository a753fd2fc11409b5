title: Real-time backtest
description: The outlook's models, with each origin seeing only the FRED-QD vintage of its day.
caveats:
  - "Information: we use the vintage issued at the end of the first month after the origin, which
    holds the origin's quarter and nothing later. The Survey of Professional Forecasters (SPF,
    the median) answers about two weeks after that, and has also seen part of the next quarter."
data: {dataset: fred_qd, replay: true, frequency: Q}
targets:  # compounded, as the survey and the statistical agencies quote them
  gdp_growth:
    label: GDP growth
    series: GDPC1
    transform: percent_change
    annualise: true
    outturns: {dataset: spf, series: routput_first}
  inflation: {label: CPI inflation, series: CPIAUCSL, transform: percent_change, annualise: true}
horizons: [1, 2, 3, 4]
windows:
  expanding: {first_origin: 2018Q2}
features: {lags: 4, moving_averages: [2, 4, 8], own_lags: 4, clip: 5}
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
outside:
  spf:
    dataset: spf
    dated: 1  # the survey of the quarter after our origin
    combine: false
    series:
      gdp_growth: {1: median_drgdp2, 2: median_drgdp3, 3: median_drgdp4, 4: median_drgdp5}
      inflation: {1: median_CPI2, 2: median_CPI3, 3: median_CPI4, 4: median_CPI5}
spans: [2021Q3-2099Q4]  # after the pandemic's swings; cut to the data
explain:
  models: []

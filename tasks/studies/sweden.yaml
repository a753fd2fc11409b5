title: Swedish GDP, explained by feature effects
description: The design of the ICE-T paper, with default gradient boosting refitted every quarter.
data: {dataset: sweden, frequency: Q, end: 2018Q4, code: 1}  # indicators enter as levels
recessions: []  # the workspace's are those of the US
episodes:
  - {name: After the banking crisis, start: 1993-01, end: 1996-12}
  - {name: Dot-com bust, start: 2000-07, end: 2003-06}
  - {name: Financial crisis, start: 2008-01, end: 2009-12}
  - {name: Euro-area debt crisis, start: 2011-07, end: 2013-06}
targets:
  gdp_level: {label: GDP (fitted on levels), series: gdp, transform: level, unit: SEK million}
  gdp_change:
    label: GDP (fitted on changes)
    series: gdp
    transform: percent_change
    over: cumulated
    report: level
    unit: SEK million
horizons: [1, 4]
windows:
  expanding: {first_period: 2003Q1, last_period: 2018Q4, refit: 1}
features:
  lags: 1
  moving_averages: []
  own_lags: 5
  # Those without gaps in 1993-2018, as in the paper.
  series:
    [household_consumption, government_consumption, gross_fixed_capital_formation,
     changes_in_inventories, exports, imports, employment_rate, unemployment_rate, cpif_inflation,
     sek_per_usd, sek_per_100_jpy, sek_per_chf, rate_10y, german_rate_3m, german_rate_10y,
     us_rate_3m, us_rate_10y, share_prices]
models:
  gbt:
  ar: {order: 5}
benchmark: ar
combination: {rule: uniform, rules: [], members: [gbt]}
explain:
  models: [gbt]
  by: [feature]
  every_origin: true
  origins: [2010Q1, 2014Q3]  # the paper's January 2010 and July 2014
  recent: 12
published:
  gdp_level:
    1: {2003Q1-2018Q4: {rmse: {gbt: 37942}, correlation: {gbt: 0.936}}}
    4: {2003Q1-2018Q4: {rmse: {gbt: 36353}, correlation: {gbt: 0.954}}}
  gdp_change:
    1: {2003Q1-2018Q4: {rmse: {gbt: 20448}, correlation: {gbt: 0.981}}}
    4: {2003Q1-2018Q4: {rmse: {gbt: 32918}, correlation: {gbt: 0.951}}}

kind: warning
title: Crises since 1900
description: >-
  The probability that a banking crisis starts within three years, in the Macrohistory database
  of Jordà, Schularick and Taylor, with the Great Depression out of sample.
dataset: jst
frequency: Y
lead: 3
countries: [US, GB, DE, FR, IT, ES, SE, AU, BE, CA, CH, DK, FI, IE, JP, NL, "NO", PT]

events:
  name: financial crisis
  source: Jordà, Schularick and Taylor
  series: crisisJST # 1 in the year that a crisis starts
  duration: 3 # the database gives no ends
  excluded: [{start: 1914, end: 1918}, {start: 1939, end: 1945}]

lag: 1
lags: {stir: 0, ltrate: 0}
carry: 1
smoothing: 1562.5 # 400,000 / 4⁴, for annual data
indicators:
  loans_to_gdp: {label: Bank loans to GDP, theme: credit, formula: 100 * tloans / gdp, sign: 1}
  real_loans: {label: Real bank loans, theme: credit, formula: tloans / cpi, log: true, sign: 1}
  mortgages_to_gdp: {label: Mortgages to GDP, theme: housing, formula: 100 * tmort / gdp, sign: 1}
  real_house_prices: {label: Real house prices, theme: housing, formula: hpnom / cpi, log: true, sign: 1}
  real_share_prices:
    {label: Real share prices, theme: markets, formula: compound(100 * eq_capgain) / cpi, log: true, sign: 1}
  ltd: {label: Loans to deposits, theme: banks, sign: 1}
  noncore: {label: Non-core funding, theme: banks, sign: 1}
  yield_slope: {label: Yield slope, theme: rates, formula: ltrate - stir, terms: [level], sign: -1}
  stir: {label: Short-term rate, theme: rates, terms: [1y, 2y, 3y], sign: 1}
  money_to_gdp: {label: Broad money to GDP, theme: rates, formula: 100 * money / gdp}
  rgdpmad: {label: Real GDP a head, theme: real_economy, log: true}
  iy: {label: Investment to GDP, theme: real_economy, sign: 1}
  current_account:
    {label: Current account, theme: real_economy, formula: 100 * ca / gdp, terms: [level, 2y], sign: -1}
  cpi: {label: Consumer prices, theme: real_economy, log: true, terms: [1y, 3y]}
  loans_abroad:
    {label: Loans to GDP abroad, theme: abroad, formula: 100 * tloans / gdp, abroad: true, sign: 1}
  yield_slope_abroad:
    {label: Yield slope abroad, theme: abroad, formula: ltrate - stir, abroad: true, terms: [level], sign: -1}

refit: 2
benchmark: credit_gap
experts:
  credit_gap:
    {label: Credit-to-GDP gap, estimator: signal, features: [loans_to_gdp|gap], centre: 10, width: 4}
  global_cycle: &history_signed
    label: Credit and slope, home and abroad
    estimator: logit
    signed: true
    penalty: 0.1
    features: [loans_to_gdp|2y, yield_slope|level, loans_abroad|2y, yield_slope_abroad|level]
  six_features:
    label: Credit, asset prices and slope
    estimator: logit
    signed: true
    features:
      [loans_to_gdp|3y, real_house_prices|3y, real_share_prices|3y, yield_slope|level,
       loans_abroad|3y, yield_slope_abroad|level]
  signed_credit: {<<: *history_signed, label: Credit, features: [credit]}
  signed_housing: {<<: *history_signed, label: Housing, features: [housing]}
  signed_markets: {<<: *history_signed, label: Share prices, features: [markets]}
  signed_banks: {<<: *history_signed, label: Bank funding, features: [banks]}
  signed_rates: {<<: *history_signed, label: Rates and money, features: [rates]}
  signed_real_economy: {<<: *history_signed, label: Real economy, features: [real_economy]}
  signed_all: {<<: *history_signed, label: All themes, features: [all]}
  panel_credit: {label: "Panel logit, credit", estimator: logit, effects: fixed, features: [credit]}
  bma_panel: {label: Model average, estimator: bma, select: {by: auroc, count: 6, within: panel}}
  forest_panel: {label: Forest, estimator: forest}

protocols:
  real_time:
    {train_from: 1870, start: 1900, base_rate: 0.1, rule: uniform, calibrate: true,
     members: [global_cycle, six_features]}
samples:
  all: {label: All years}
  depression: {label: The Great Depression, first: 1922, last: 1935}
  financial_crisis: {label: The global financial crisis, first: 2000, last: 2013}
development:
  - >-
    These are development scores. The two members were chosen on these years, with every expert's
    score in view, and their indicators come from papers written after 2008.
spotlight: [1929, 2007] # periods whose leading experts the report shows

# Fouliard, Howell and Rey (2019), "Answering the Queen", on public data.
kind: warning
scheduled: true
title: Financial crises
description: The probability that a systemic financial crisis starts within three years.
dataset: indicators
frequency: Q
lead: 12
# Their crises are learnt and scored. Add a country only if its crises are on record.
countries: [FR, DE, IT, ES, SE, GB, US, AT, BE, DK, FI, GR, IE, NL, "NO", PT]
# Any other country with a credit gap is forecast by the panel experts, and never learnt from.
other_countries: true

events:
  name: financial crisis
  dataset: crises
  source: ECB/ESRB crises database, with Laeven and Valencia for the US
  residual: false # true counts the database's smaller, residual events too
  first: 1970Q1
  # The database does not say where its coverage ends. These ends are assumed; `last` overrides.
  editions: {2017-07: 2016Q4, 2022-01: 2020Q4}
  # Crises of countries that the database leaves out.
  listed:
    US: [{start: 1988, end: 1988}, {start: 2007-12, end: 2011}]
  # The other countries are scored on this record, and never learnt from.
  others: {dataset: banking_crises, source: Laeven and Valencia, first: 1970, last: 2017}

# Annual data from 1870, for the experts with `sample: history`. Without it they sleep.
history:
  dataset: jst
  series: crisisJST
  duration: 3 # the database gives no ends
  excluded: [{start: 1914, end: 1918}, {start: 1939, end: 1945}]
  formulas:
    bank_credit_to_gdp: 100 * tloans / gdp
    real_house_prices: hpnom / cpi
    real_share_prices: compound(100 * eq_capgain) / cpi
    yield_slope: ltrate - stir
    bank_credit_abroad: 100 * tloans / gdp
    yield_slope_abroad: ltrate - stir

# Quarters until a figure is out. Prices in markets are known at once, and the rest after `lag`.
lag: 1
lags:
  credit_to_gdp: 2
  household_credit_to_gdp: 2
  corporate_credit_to_gdp: 2
  bank_credit_to_gdp: 2
  credit: 2
  bank_credit: 2
  corporate_credit: 2
  debt_service_ratio: 2
  real_house_prices: 2
  price_to_income: 2
  price_to_rent: 2
  short_rate: 0
  long_rate: 0
  share_prices: 0
  oil_price: 0

# `terms` are 1y, 2y, 3y and gap unless stated. `sign` binds only the experts marked `signed`.
indicators:
  credit_to_gdp: {label: Credit to GDP, theme: credit, sign: 1}
  household_credit_to_gdp: {label: Household credit to GDP, theme: credit, sign: 1}
  corporate_credit_to_gdp: {label: Corporate credit to GDP, theme: credit, sign: 1}
  bank_credit_to_gdp: {label: Bank credit to GDP, theme: credit, sign: 1}
  real_credit: {label: Real credit, theme: credit, formula: credit / cpi, log: true, sign: 1}
  real_bank_credit:
    {label: Real bank credit, theme: credit, formula: bank_credit / cpi, log: true, sign: 1}
  real_corporate_credit:
    {label: Real corporate credit, theme: credit, formula: corporate_credit / cpi, log: true, sign: 1}
  debt_service_ratio: {label: Debt service ratio, theme: credit, sign: 1}

  real_house_prices: {label: Real house prices, theme: housing, log: true, sign: 1}
  price_to_income: {label: House prices to income, theme: housing, log: true, sign: 1}
  price_to_rent: {label: House prices to rents, theme: housing, log: true, sign: 1}
  rent_index: {label: Rents, theme: housing, log: true}

  short_rate: {label: Short-term rate, theme: rates, terms: [level, 1y, 2y, 3y, gap]}
  real_short_rate:
    {label: Real short-term rate, theme: rates, formula: short_rate - growth(cpi), terms: [level, 1y, 2y, 3y]}
  long_rate: {label: Long-term rate, theme: rates, terms: [level, 1y, 2y, 3y, gap]}
  yield_slope:
    {label: Yield slope, theme: rates, formula: long_rate - short_rate, terms: [level, 1y, 2y, 3y], sign: -1}
  rate_over_growth:
    label: Real long-term rate less growth
    theme: rates
    formula: long_rate - growth(cpi) - growth(compound(real_gdp_growth))
    terms: [level]
  m3:
    label: Broad money
    theme: rates
    log: true
    areas: {XM: [FR, DE, IT, ES, AT, BE, FI, GR, IE, NL, PT]}

  real_gdp: {label: Real GDP, theme: real_economy, formula: compound(real_gdp_growth), log: true}
  unemployment_rate: {label: Unemployment rate, theme: real_economy, terms: [level, 1y, 2y, 3y, gap]}
  current_account: {label: Current account, theme: real_economy, terms: [level, 1y, 2y, 3y], sign: -1}
  cpi: {label: Consumer prices, theme: real_economy, log: true}
  oil_price: {label: Oil price, theme: real_economy, log: true, areas: {WORLD: all}}

  share_prices: {label: Share prices, theme: markets, log: true, sign: 1}
  real_exchange_rate: {label: Real exchange rate, theme: markets, log: true, sign: 1}
  financial_conditions:
    {label: Financial conditions, theme: markets, terms: [level, 1y, 2y, 3y], hindsight: true}

  credit_abroad:
    {label: Credit to GDP abroad, theme: abroad, formula: credit_to_gdp, abroad: true, sign: 1}
  yield_slope_abroad:
    {label: Yield slope abroad, theme: abroad, formula: long_rate - short_rate, abroad: true, terms: [level], sign: -1}

  # These two match series of the long history, and only its experts read them.
  real_share_prices:
    {label: Real share prices, theme: history, formula: share_prices / cpi, log: true, terms: [3y], sign: 1}
  bank_credit_abroad:
    {label: Bank credit to GDP abroad, theme: history, formula: bank_credit_to_gdp, abroad: true, terms: [3y], sign: 1}

refit: 4
benchmark: credit_gap
experts:
  # The paper's 22, each labelled with its code there.
  dynamic_probit:
    {label: Dynamic probit (P1), estimator: probit, dynamic: true, select: {by: auroc, count: 4},
     features: &domestic [credit, housing, rates, real_economy, markets]}
  panel_pca:
    {label: "Panel logit, components (P2)", estimator: logit, effects: fixed, features: *domestic,
     select: {by: pca, count: 4}}
  panel_credit: {label: "Panel logit, credit (P3)", estimator: logit, effects: fixed, features: [credit]}
  random_coefficients:
    label: Random coefficients (P4)
    estimator: logit
    effects: random
    features:
      [share_prices|1y, real_gdp|1y, real_bank_credit|1y, rent_index|1y, m3|1y, financial_conditions|1y]
  bma_panel:
    {label: "Model average, panel (B1)", estimator: bma, features: *domestic,
     select: {by: auroc, count: 6, within: panel}}
  bma_country:
    {label: "Model average, country (B2)", estimator: bma, sample: country, features: *domestic,
     select: {by: auroc, count: 6}}
  tree_panel: {label: "Tree, panel (T1)", estimator: tree, depth: 4, leaf: 12, features: *domestic}
  tree_country: {label: "Tree, country (T2)", estimator: tree, depth: 2, sample: country, features: *domestic}
  forest_panel: {label: "Forest, panel (F1)", estimator: forest, leaf: 12, features: *domestic}
  forest_country:
    {label: "Forest, country (F2)", estimator: forest, trees: 50, sample: country, features: *domestic}
  bashful:
    {label: "Logit, best features (B)", estimator: logit, sample: country, features: *domestic,
     select: {by: auroc, count: 10}}
  grumpy: {label: "Logit, all features (G)", estimator: logit, sample: country, features: *domestic}
  net_housing: &net
    label: Housing (Lh)
    estimator: logit
    sample: country
    penalty: 0.1
    l1_ratio: 0.5
    features:
      [price_to_rent|gap, price_to_income|gap, price_to_rent|1y, price_to_income|1y,
       real_house_prices|1y, real_house_prices|2y]
  net_real_economy:
    {<<: *net, label: Real economy (Lr),
     features: [real_gdp|1y, real_gdp|2y, real_gdp|gap, unemployment_rate|1y, oil_price|1y, oil_price|2y]}
  net_credit: {<<: *net, label: Credit (Lcr), features: [credit]}
  net_risk_taking:
    {<<: *net, label: Risk taking (Lba),
     features: [share_prices|1y, share_prices|2y, financial_conditions|1y, financial_conditions|2y]}
  net_monetary: {<<: *net, label: Monetary (Lm), features: [m3, short_rate, real_short_rate, cpi]}
  net_bubble:
    {<<: *net, label: Bubble (Lbu),
     features: [share_prices|gap, share_prices|3y, real_house_prices|gap, real_house_prices|3y,
                price_to_rent|gap, credit_to_gdp|gap]}
  net_cross_border:
    {<<: *net, label: Cross-border capital (Lc),
     features: [share_prices, financial_conditions, current_account, real_exchange_rate, m3]}
  net_housing_real:
    {<<: *net, label: Housing and real economy (Lc1), features: [housing, real_gdp, unemployment_rate, oil_price]}
  net_credit_risk:
    {<<: *net, label: Credit and risk taking (Lc2), features: [credit, share_prices, financial_conditions]}
  net_monetary_risk:
    {<<: *net, label: Monetary and risk taking (Lc3),
     features: [m3, short_rate, real_short_rate, cpi, share_prices, financial_conditions]}

  # Ours. The gap's map has even odds at 10 points, where the Basel buffer guide is full, and
  # about the base rate at 1 point, just under the 2 where the guide starts.
  credit_gap:
    {label: Credit-to-GDP gap, estimator: signal, features: [credit_to_gdp|gap], centre: 10, width: 4}
  global_cycle: &signed
    label: Credit and slope, home and abroad
    estimator: logit
    signed: true
    penalty: 0.1
    aftermath: 10 # debt stays high for years after a crisis, while lenders are at their most careful
    features: [credit_to_gdp|2y, yield_slope|level, credit_abroad|2y, yield_slope_abroad|level]
  signed_credit: {<<: *signed, label: "Credit, signed", features: [credit]}
  signed_housing:
    {<<: *signed, label: "Housing, signed",
     features: [real_house_prices, price_to_income, price_to_rent, household_credit_to_gdp]}
  signed_all:
    {<<: *signed, label: "All themes, signed",
     features: [credit, real_house_prices, price_to_income, price_to_rent, yield_slope|level,
                current_account, share_prices, real_exchange_rate, abroad]}
  history_logit:
    label: "Long history, six features"
    estimator: logit
    sample: history
    signed: true
    features: &long
      [bank_credit_to_gdp|3y, real_house_prices|3y, real_share_prices|3y, yield_slope|level,
       bank_credit_abroad|3y, yield_slope_abroad|level]
  history_boom:
    {label: "Long history, booms", estimator: logit, sample: history, signed: true,
     features: [bank_credit_to_gdp|3y, real_house_prices|3y, bank_credit_abroad|3y]}
  history_forest:
    {label: "Long history, forest", estimator: forest, sample: history, leaf: 12, features: *long}

protocols:
  # A crisis every 30 years or so puts one quarter in ten in a pre-crisis window.
  real_time: &real_time
    train_from: 1970Q1
    start: 1985Q1
    base_rate: 0.1
    rule: uniform # the rules that learn their weights scored worse
    members: &members [signed_credit, signed_housing, history_logit, history_boom]
    calibrate: true
  # The same, but nothing is learnt from the crises of the country that is forecast.
  country_left_out: {<<: *real_time, leave_out: true, experts: *members}
  paper:
    {train_from: 1987Q3, start: 2000Q2, look_ahead: true, in_crisis: positive, pooled: false,
     batch: true, rule: ewa}

samples:
  all: {label: "16 countries, both waves", first: 1985Q1, last: 2018Q1}
  first_wave: {label: "16 countries, first wave", first: 1985Q1, last: 1999Q4}
  second_wave: {label: "16 countries, second wave", first: 2000Q2, last: 2018Q1}
  others: {label: Other countries, others: true, first: 1985Q1, last: 2014Q4}
development:
  - >-
    All these figures are development scores. 25 designs were scored on years whose crises were
    known, and the best was kept. Its indicators come from papers written after 2008.
miss_cost: 5 # a pre-crisis quarter without a signal costs as much as five false alarms

# The paper's out-of-sample figures, by country and rule.
published:
  auroc:
    FR: {ewa: 0.95, ml: 0.90, ogd: 0.92, online_ridge: 0.98, uniform: 0.59}
    DE: {ewa: 0.92, ml: 0.95, ogd: 0.92, online_ridge: 0.98, uniform: 0.60}
    ES: {ewa: 0.93, ml: 0.91, ogd: 0.86, online_ridge: 0.94, uniform: 0.38}
    GB: {ewa: 0.95, ml: 0.93, ogd: 0.89, online_ridge: 0.89, uniform: 0.50}
  rmse:
    FR: {ewa: 0.23, ml: 0.25, ogd: 0.30, online_ridge: 0.23, uniform: 0.41}

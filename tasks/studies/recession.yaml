kind: warning
scheduled: true
title: US recessions
description: The probability that a recession, as the NBER dates them, starts within a year.
dataset: [fred_md, sample] # the first that the workspace has
frequency: M
lead: 12
countries: [US]

events:
  name: recession
  source: NBER
  first: 1959-01
  # The NBER has taken up to 12 months to announce a peak, and 21 to announce a trough.
  start_lag: 12
  end_lag: 21
  recessions: true # those at the top of this file, each from the month after its peak

lag: 1
lags: {GS10: 0, GS1: 0, TB3MS: 0, FEDFUNDS: 0, CP3Mx: 0, OILPRICEx: 0, CMRMTSPLx: 2, ISRATIOx: 2}
indicators:
  yield_slope: {label: Yield slope, theme: rates, formula: GS10 - TB3MS, terms: [level], sign: -1}
  near_slope:
    {label: One-year yield less the funds rate, theme: rates, formula: GS1 - FEDFUNDS, terms: [level], sign: -1}
  FEDFUNDS: {label: Federal funds rate, theme: rates, terms: [1y, 2y], sign: 1}
  paper_spread: {label: Commercial paper spread, theme: rates, formula: CP3Mx - TB3MS, terms: [level], sign: 1}
  M2REAL: {label: Real money, theme: rates, log: true, terms: [6m, 1y], sign: -1}
  PERMIT: {label: Building permits, theme: housing, log: true, terms: [6m, 1y], sign: -1}
  HOUST: {label: Housing starts, theme: housing, log: true, terms: [6m, 1y], sign: -1}
  CLAIMSx: {label: Initial claims, theme: labour, log: true, terms: [6m, 1y], sign: 1}
  UNRATE: {label: Unemployment rate, theme: labour, terms: [6m, 1y], sign: 1}
  AWHMAN: {label: Factory hours, theme: labour, terms: [6m, 1y], sign: -1}
  PAYEMS: {label: Payrolls, theme: labour, log: true, terms: [3m, 6m], sign: -1}
  INDPRO: {label: Industrial production, theme: activity, log: true, terms: [6m, 1y], sign: -1}
  CMRMTSPLx: {label: Real sales, theme: activity, log: true, terms: [6m, 1y], sign: -1}
  W875RX1: {label: Real income, theme: activity, log: true, terms: [6m, 1y], sign: -1}
  ISRATIOx: {label: Inventories to sales, theme: activity, terms: [6m, 1y], sign: 1}
  OILPRICEx: {label: Oil price, theme: prices, log: true, terms: [1y], sign: 1}
  inflation: {label: Inflation, theme: prices, formula: growth(CPIAUCSL), terms: [1y], sign: 1}

refit: 24
benchmark: yield_curve
experts:
  yield_curve: {label: Yield-curve probit, estimator: probit, features: [yield_slope]}
  signed_rates: &recession_signed
    {label: Rates and money, estimator: logit, signed: true, penalty: 0.1, features: [rates]}
  signed_housing: {<<: *recession_signed, label: Housing, features: [housing]}
  signed_labour: {<<: *recession_signed, label: Labour market, features: [labour]}
  signed_activity: {<<: *recession_signed, label: Activity and prices, features: [activity, prices]}
  signed_all: {<<: *recession_signed, label: All themes, features: [all]}
  bma: {label: Model average, estimator: bma, select: {by: auroc, count: 6}}
  forest: {label: Forest, estimator: forest, trees: 50}

protocols:
  # Six recessions are too few to learn weights from: EWA follows whichever expert got the last.
  real_time: {train_from: 1960-01, start: 1976-01, base_rate: 0.15, rule: uniform}
samples:
  all: {label: United States}
development:
  - >-
    This is a development score. Equal weights were chosen on these years, after all seven rules
    and one calibrated version had been scored on them.
miss_cost: 3

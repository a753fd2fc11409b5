title: US outlook
description: Inflation, growth, unemployment and the policy rate, up to eight quarters ahead.
scheduled: true
briefing: [recession, crisis]
data:
  dataset: [fred_md, fred_qd, sample]  # the first that the workspace holds
  supplements: [gdp_vintages, fred_qd, sample]  # for GDP and core prices, which FRED-MD lacks
  nowcast: true
  lags: {GDPC1: 1, CPILFESL: 1}  # months, used only where a month's own vintage is not stored
targets:
  inflation:
    {label: CPI inflation, series: CPIAUCSL, transform: log_change, annualise: true}
  gdp_growth:
    {label: GDP growth, series: GDPC1, transform: log_change, annualise: true}
  unemployment_change:
    {label: Change in unemployment, series: UNRATE, transform: change, unit: percentage points,
     floor: 0, level_label: Unemployment rate}
  policy_rate:
    {label: Change in the policy rate, series: FEDFUNDS, transform: change,
     unit: percentage points, floor: 0, level_label: Policy rate, windows: [expanding]}
  core_inflation:
    {label: Core CPI inflation, series: CPILFESL, transform: log_change, annualise: true,
     windows: [expanding]}
horizons: [1, 2, 3, 4, 5, 6, 7, 8]  # 1 is the quarter under way
# The first window gives the headline. Models are refitted every fourth January, or where they say
# so every month.
windows:
  expanding: {kind: expanding, first_origin: 2005Q4, refit: 16}
  rolling: {kind: rolling, length: 120, first_origin: 2005Q4, refit: 16, horizons: [1, 2, 4]}
models: &outlook_models
  rw: {horizons: &near [1, 2, 3, 4, 5]}
  trailing_mean: {periods: 20, horizons: *near}
  ar: {order: 4}
  bvar:
    <<: &outlook_bvar
      start: 1985
      years: null
      series: [PAYEMS, AWHMAN, CLAIMSx, INDPRO, CUMFNS, AMDMNOx, RETAILx, CMRMTSPLx,
               DPCERA3M086SBEA, W875RX1, HOUST, PERMIT, UNRATE, CPIAUCSL, CPIULFSL, CUSR0000SAS,
               CES0600000008, OILPRICEx, FEDFUNDS, GS1, GS10, S&P 500]
    every_month: true
  bridge:
    every_month: true
    bvar: *outlook_bvar
    series:
      gdp_growth: [PAYEMS, AWHMAN, CLAIMSx, INDPRO, AMDMNOx, RETAILx, CMRMTSPLx, DPCERA3M086SBEA,
                   W875RX1, HOUST]
      core_inflation: [CPIAUCSL, CPIULFSL, CUSR0000SAS, OILPRICEx, CES0600000008]
  trend_gap:
    every_month: true
    start: 1985
    years: null
    half_life: {core_inflation: 24}  # months; 60 for the other targets
    series:
      inflation: [OILPRICEx]
      gdp_growth: [CLAIMSx, PAYEMS, PERMIT, INDPRO, DPCERA3M086SBEA]
      unemployment_change: [CLAIMSx, PAYEMS, PERMIT, INDPRO]
      policy_rate: [GS1, T1YFFM, TB6SMFFM]
      core_inflation: [CUSR0000SAS]
  ridge: {alpha: 1000, monthly: &since_1985 {start: 1985, years: null}}
  faar: {monthly: *since_1985}
  random_forest:
    {n_estimators: 60, min_samples_leaf: 3, max_features: 0.1, subsample: 0.6, replace: false,
     block: 6, monthly: *since_1985,
     targets: [inflation, gdp_growth, unemployment_change, core_inflation]}
  kernel_ridge:
    {cv: contiguous, folds: 3, monthly: *since_1985, horizons: *near,
     targets: &first_three [inflation, gdp_growth, unemployment_change]}
  lightgbm:
    {n_estimators: 60, learning_rate: 0.06, min_child_samples: 10, colsample_bytree: 0.2,
     monthly: *since_1985, horizons: *near, targets: *first_three}
benchmark: ar
mlflow_horizons: [1, 2, 4, 8]
spans: [2006Q1-2019Q4, 2021Q3-2099Q4]  # either side of the pandemic; cut to the data
combination: &outlook_combination
  rule: uniform  # gives `combined`
  rules: [uniform, ewa]
  members:  # by target, as chosen on real-time data for 2000-2014
    inflation: [bvar, trend_gap, ridge, random_forest]
    gdp_growth: [bridge, faar, random_forest]
    unemployment_change: [bvar, trend_gap, ridge]
    policy_rate: [bvar, trend_gap, ridge]
    core_inflation: [bridge, trend_gap, ridge, random_forest]
  nowcast_members: {gdp_growth: [bridge, faar]}  # a forest cannot follow an unprecedented quarter
distribution:
  growth_at_risk:  # financial conditions are the spread of commercial paper over Treasury bills
    {target: gdp_growth, series: CP3Mx, less: TB3MS}
  chances:
    - {target: inflation, measure: year_on_year, above: 3}
    - {target: inflation, measure: year_on_year, below: 1}
    - {target: core_inflation, measure: year_on_year, above: 3}
    - {target: gdp_growth, below: 0}
    - {target: unemployment_change, measure: level, above: 5}
scenarios:  # `macrolens scenario` also takes them from a spreadsheet
  oil:
    label: Oil up by half for a year
    conditions:
      - {series: OILPRICEx, percent: 50, months: 12}  # above the baseline, from the as-of month
explain:
  windows: [expanding]
  by: [series, group]

# The workspace's settings. docs/studies.md describes each.
format: 1

# Observation weights are summed over these spells of history. Edit them freely.
episodes:
  - {name: Vietnam-era boom, start: 1965-01, end: 1969-12}
  - {name: First oil shock, start: 1973-10, end: 1975-06}
  - {name: Second oil shock, start: 1978-10, end: 1980-06}
  - {name: Volcker disinflation, start: 1980-07, end: 1983-03}
  - {name: 1986 oil price collapse, start: 1986-01, end: 1986-12}
  - {name: Gulf War recession, start: 1990-07, end: 1991-12}
  - {name: Late-1990s boom, start: 1996-01, end: 2000-06}
  - {name: Dot-com bust, start: 2000-07, end: 2003-06}
  - {name: Financial crisis, start: 2007-10, end: 2009-12}
  - {name: 2014 oil price slump, start: 2014-07, end: 2016-03}
  - {name: Pandemic, start: 2020-01, end: 2021-03}
  - {name: Post-pandemic inflation, start: 2021-04, end: 2023-06}

# Shaded in charts: US recessions from peak to trough, as dated by the NBER.
recessions:
  - {start: 1960-04, end: 1961-02}
  - {start: 1969-12, end: 1970-11}
  - {start: 1973-11, end: 1975-03}
  - {start: 1980-01, end: 1980-07}
  - {start: 1981-07, end: 1982-11}
  - {start: 1990-07, end: 1991-03}
  - {start: 2001-03, end: 2001-11}
  - {start: 2007-12, end: 2009-06}
  - {start: 2020-02, end: 2020-04}

studies:
  outlook:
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

  nowcast:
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

  recession:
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

  crisis:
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

  history:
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

  realtime:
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

  euro_area:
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

  dual:
    title: Dual interpretation of machine-learning forecasts
    description: The table of Goulet Coulombe, Göbel and Klieber (2024), with the authors' settings.
    data: {dataset: fred_qd, vintage: 2024-09, frequency: Q}
    targets:
      inflation:
        label: CPI inflation
        series: CPIAUCSL
        horizons: [1]
        windows: [pandemic]
        spans: [2020Q1-2024Q1, 2021Q1-2024Q1]
      gdp_growth: {label: GDP growth, series: GDPC1, spans: [2021Q1-2024Q2]}
      unemployment_change:
        label: Change in unemployment
        series: UNRATE
        transform: change
        unit: percentage points
        windows: [great_recession]
    horizons: [1, 2, 4]
    windows:
      pandemic:
        {kind: fixed, train_from: 1961Q2, train_to: 2019Q4, first_period: 2020Q1, last_period: 2024Q2}
      great_recession:
        {kind: fixed, train_from: 1961Q2, train_to: 2007Q1, first_period: 2007Q2, last_period: 2009Q4}
    features: {lags: 4, moving_averages: [2, 4, 8], own_lags: 4, max_missing: 1}
    models:
      ar: {order: 4}
      faar:
      ridge: {cv: contiguous, folds: 10, gap: 0}
      kernel_ridge: {cv: contiguous, folds: 10, gap: 0}
      random_forest:
        {n_estimators: 500, max_features: 0.3333, min_samples_split: 5, subsample: 0.8, block: 8,
         replace: false}
      lightgbm:
        {n_estimators: 100, learning_rate: 0.01, num_leaves: 14, min_child_samples: 2, max_bin: 255,
         colsample_bytree: 1}
      nn:
      hnn: {targets: [inflation]}
    benchmark: ar
    explain:
      models: [faar, ridge, lightgbm]
      origins: [2007Q4, 2008Q3, 2009Q3]  # at h = 1, the paper's 2008Q1, 2008Q4 and 2009Q4
    intervals: []  # too few errors are ever observed in windows this short
    published:
      inflation:
        1:
          2020Q1-2024Q1:
            relative_rmse: {faar: 4.30, kernel_ridge: 0.90, lightgbm: 0.80, nn: 1.50, random_forest: 0.98, ridge: 1.60, hnn: 1.36}
          2021Q1-2024Q1:
            relative_rmse: {faar: 1.82, kernel_ridge: 0.97, lightgbm: 0.99, nn: 1.35, random_forest: 1.04, ridge: 1.45, hnn: 0.90}
      gdp_growth:
        1:
          2007Q2-2009Q4:
            relative_rmse: {faar: 0.63, kernel_ridge: 1.11, lightgbm: 0.90, nn: 0.63, random_forest: 0.78, ridge: 0.85}
          2020Q1-2024Q2:
            relative_rmse: {faar: 1.32, kernel_ridge: 0.95, lightgbm: 0.89, nn: 0.98, random_forest: 0.88, ridge: 0.95}
          2021Q1-2024Q2:
            relative_rmse: {faar: 0.96, kernel_ridge: 0.91, lightgbm: 0.77, nn: 0.99, random_forest: 0.82, ridge: 0.75}
        2:
          2020Q1-2024Q2:
            relative_rmse: {faar: 1.16, kernel_ridge: 0.94, lightgbm: 0.94, nn: 0.95, random_forest: 0.94, ridge: 0.94}
          2021Q1-2024Q2:
            relative_rmse: {faar: 1.88, kernel_ridge: 0.85, lightgbm: 0.84, nn: 0.97, random_forest: 0.83, ridge: 0.69}
        4:
          2020Q1-2024Q2:
            relative_rmse: {faar: 0.97, kernel_ridge: 0.95, lightgbm: 0.96, nn: 0.95, random_forest: 0.97, ridge: 0.96}
          2021Q1-2024Q2:
            relative_rmse: {faar: 0.77, kernel_ridge: 0.55, lightgbm: 0.54, nn: 0.55, random_forest: 0.59, ridge: 0.52}
      unemployment_change:
        1:
          2007Q2-2009Q4:
            relative_rmse: {faar: 0.70, kernel_ridge: 1.54, lightgbm: 0.84, nn: 0.78, random_forest: 0.94, ridge: 1.08}
        2:
          2007Q2-2009Q4:
            relative_rmse: {faar: 0.90, kernel_ridge: 1.16, lightgbm: 1.10, nn: 0.69, random_forest: 0.98, ridge: 0.97}
        4:
          2007Q2-2009Q4:
            relative_rmse: {faar: 0.85, kernel_ridge: 0.88, lightgbm: 0.99, nn: 0.91, random_forest: 0.93, ridge: 0.96}

  phillips:
    &phillips
    title: Dynamic Phillips curve
    description: Table 1 of Proner (2023), and a combination that tries to beat it.
    caveats:
      - "Development score: the combination was chosen on these years, from six designs. The study
        phillips_2020s gives years that played no part in the choice."
    data: {dataset: fred_md, vintage: 2020-03, frequency: M, lag: 1}
    targets:
      inflation:
        label: CPI inflation
        series: CPIAUCSL
        over: summed  # the h-month forecast is the sum of h one-month forecasts
        auxiliary: {series: UNRATE, transform: change}
    horizons: [1, 3, 6, 12]
    windows:
      expanding: {train_from: 1965-01, first_origin: 1989-12, last_period: 2019-12, refit: 12, retune: 60}
    features: {lags: 1, moving_averages: [], own_lags: 13, max_missing: 0}
    models: &phillips_models
      rw:
      ar: {order: aic}
      ols:
      ridge:
      lasso:
      elastic_net:
      random_forest:
      extra_trees:
      gbt: {n_estimators: 300, learning_rate: 0.05, max_features: sqrt, subsample: 0.8, early_stopping: true}
      # One network gives all 12 months. `per_horizon: true` trains one for each, as the paper does.
      # As in the author's code, the outcome is not standardised.
      lstm: {standardise_outcome: false}
      dpcnn: {standardise_outcome: false}
      # The rest are not in the paper.
      trailing_mean: {periods: 60}
      ridge_gap: {model: ridge, gap_to_mean: 60}
      extra_trees_gap: {model: extra_trees, gap_to_mean: 60}
      dpcnn_gap: {model: dpcnn, gap_to_mean: 60, standardise_outcome: false}
    benchmark: rw
    combination:
      rule: ewa
      members: [trailing_mean, extra_trees, extra_trees_gap]
    explain:
      models: [extra_trees, extra_trees_gap, ridge_gap]
      importance: [extra_trees, dpcnn]
    published:
      inflation:
        1:
          1990-01-2019-12:
            relative_rmse:
              {ols: 1.484, ridge: 0.901, lasso: 0.786, elastic_net: 0.786, random_forest: 0.743,
               extra_trees: 0.733, gbt: 0.778, lstm: 0.746, dpcnn: 0.728}
        3:
          1990-03-2019-12:
            relative_rmse:
              {ols: 1.087, ridge: 0.838, lasso: 0.826, elastic_net: 0.831, random_forest: 0.760,
               extra_trees: 0.744, gbt: 0.751, lstm: 0.748, dpcnn: 0.733}
        6:
          1990-06-2019-12:
            relative_rmse:
              {ols: 1.869, ridge: 0.922, lasso: 0.942, elastic_net: 0.931, random_forest: 0.795,
               extra_trees: 0.788, gbt: 0.780, lstm: 0.763, dpcnn: 0.757}
        12:
          1990-12-2019-12:
            relative_rmse:
              {ols: 3.276, ridge: 1.105, lasso: 1.186, elastic_net: 1.135, random_forest: 0.905,
               extra_trees: 0.912, gbt: 0.875, lstm: 0.771, dpcnn: 0.746}

  phillips_light:
    <<: *phillips
    title: Dynamic Phillips curve, light
    description: The Phillips study with a refit every five years, and three members to a network.
    windows:
      expanding: {train_from: 1965-01, first_origin: 1989-12, last_period: 2019-12, refit: 60}
    models:
      <<: *phillips_models
      lstm: {members: 3, standardise_outcome: false}
      dpcnn: {members: 3, standardise_outcome: false}
      dpcnn_gap: {model: dpcnn, gap_to_mean: 60, members: 3, standardise_outcome: false}

  phillips_2020s:
    <<: *phillips
    title: Dynamic Phillips curve, from 2020
    description: The Phillips study's design, unchanged, on years that played no part in choosing it.
    caveats: []
    data: {dataset: fred_md, vintage: 2026-05, frequency: M, lag: 1}
    windows:
      expanding: {train_from: 1965-01, first_origin: 2019-12, refit: 12, retune: 60}
    published: {}

  sweden:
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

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

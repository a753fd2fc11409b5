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

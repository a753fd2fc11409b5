<<: *phillips
title: Dynamic Phillips curve, from 2020
description: The Phillips study's design, unchanged, on years that played no part in choosing it.
caveats: []
data: {dataset: fred_md, vintage: 2026-05, frequency: M, lag: 1}
windows:
  expanding: {train_from: 1965-01, first_origin: 2019-12, refit: 12, retune: 60}
published: {}

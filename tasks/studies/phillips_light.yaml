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

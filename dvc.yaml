# Written by macrolens, to repeat the runs behind results/. Stages of your own are kept.
stages:
  verify:
    cmd: macrolens stage verify
    deps:
    - data/sample
    outs:
    - results/verified.txt:
        cache: false
  plan-outlook:
    cmd: macrolens stage plan-outlook
    deps:
    - results/verified.txt
    - data/sample
    - expectations/sample.json
    - macrolens
    - flows
    - tasks
    - models
    params:
    - studies.outlook
    - episodes
    - recessions
    outs:
    - results/_stages/outlook/plan
  train-outlook:
    cmd: macrolens stage train-outlook
    deps:
    - results/_stages/outlook/plan/train.json
    - data/sample
    - expectations/sample.json
    params:
    - studies.outlook.data
    - studies.outlook.horizons
    - studies.outlook.windows
    - studies.outlook.models
    outs:
    - results/_stages/outlook/train
  explain-outlook:
    cmd: macrolens stage explain-outlook
    deps:
    - results/_stages/outlook/plan/explain.json
    - results/_stages/outlook/train
    params:
    - studies.outlook.explain
    outs:
    - results/_stages/outlook/explain
  aggregate-outlook:
    cmd: macrolens stage aggregate-outlook
    deps:
    - results/_stages/outlook/plan/aggregate.json
    - results/_stages/outlook/train
    - results/_stages/outlook/explain
    params:
    - studies.outlook.scheduled
    - studies.outlook.benchmark
    - studies.outlook.spans
    - studies.outlook.combination
    - studies.outlook.distribution
    - studies.outlook.scenarios
    outs:
    - results/_stages/outlook/aggregate
  outlook:
    cmd: macrolens stage outlook
    deps:
    - results/verified.txt
    - data/sample
    - expectations/sample.json
    - macrolens
    - flows
    - tasks
    - models
    - results/_stages/outlook/train
    - results/_stages/outlook/explain
    - results/_stages/outlook/aggregate
    - results/recession
    params:
    - studies.outlook
    - episodes
    - recessions
    outs:
    - results/outlook
    metrics:
    - results/outlook.metrics.json:
        cache: false
  plan-recession:
    cmd: macrolens stage plan-recession
    deps:
    - results/verified.txt
    - data/sample
    - expectations/sample.json
    - macrolens
    - flows
    - tasks
    - models
    params:
    - studies.recession
    - episodes
    - recessions
    outs:
    - results/_stages/recession/plan
  train-recession:
    cmd: macrolens stage train-recession
    deps:
    - results/_stages/recession/plan/train.json
    - data/sample
    - expectations/sample.json
    params:
    - studies.recession.kind
    - studies.recession.dataset
    - studies.recession.frequency
    - studies.recession.lead
    - studies.recession.countries
    - studies.recession.events
    - studies.recession.lag
    - studies.recession.lags
    - studies.recession.indicators
    - studies.recession.refit
    - studies.recession.benchmark
    - studies.recession.experts
    outs:
    - results/_stages/recession/train
  explain-recession:
    cmd: macrolens stage explain-recession
    deps:
    - results/_stages/recession/plan/explain.json
    - results/_stages/recession/train
    outs:
    - results/_stages/recession/explain
  aggregate-recession:
    cmd: macrolens stage aggregate-recession
    deps:
    - results/_stages/recession/plan/aggregate.json
    - results/_stages/recession/train
    - results/_stages/recession/explain
    params:
    - studies.recession.scheduled
    - studies.recession.protocols
    - studies.recession.samples
    - studies.recession.miss_cost
    outs:
    - results/_stages/recession/aggregate
  recession:
    cmd: macrolens stage recession
    deps:
    - results/verified.txt
    - data/sample
    - expectations/sample.json
    - macrolens
    - flows
    - tasks
    - models
    - results/_stages/recession/train
    - results/_stages/recession/explain
    - results/_stages/recession/aggregate
    params:
    - studies.recession
    - episodes
    - recessions
    outs:
    - results/recession
    metrics:
    - results/recession.metrics.json:
        cache: false

# Written by macrolens, to repeat the runs behind results/. Stages of your own are kept.
stages:
  verify:
    cmd: macrolens stage verify
    deps:
    - data/sample
    outs:
    - results/verified.txt:
        cache: false
  outlook:
    cmd: macrolens stage outlook
    deps:
    - results/verified.txt
    - data/sample
    - results/recession
    - macrolens
    - flows
    - tasks
    - models
    params:
    - studies.outlook
    - episodes
    - recessions
    outs:
    - results/outlook
    metrics:
    - results/outlook.metrics.json:
        cache: false
  recession:
    cmd: macrolens stage recession
    deps:
    - results/verified.txt
    - data/sample
    - macrolens
    - flows
    - tasks
    - models
    params:
    - studies.recession
    - episodes
    - recessions
    outs:
    - results/recession
    metrics:
    - results/recession.metrics.json:
        cache: false

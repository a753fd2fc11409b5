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

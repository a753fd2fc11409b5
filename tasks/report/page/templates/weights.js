// One forecast's rows from what weights.py packed, as its Batch.frame gives them.
function weightRows(packed, by, choice) {
  const [{ at, history, length, step, part_step, scale, start, end }] = select(packed.index, by, choice);
  const [periods, outcomes] = payload.tables[packed.histories].columns;
  const y = valuesOf(outcomes).subarray(history, history + length);
  const w = Array.from(valuesOf(packed.steps).subarray(at, at + length), (steps) => steps * step);
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const mean = sum(y) / length;
  const bands = new Map(select(packed.bands, by, choice).map((row) => [row.period, row]));
  const summed = valuesOf(packed.parts).subarray(at, at + length);
  const parts = w.map((weight, i) => (part_step ? summed[i] * part_step : scale * weight * (y[i] - mean)));
  // What rounding the weights has lost is spread evenly, so that the path ends where it should.
  const lost = (end - start - sum(parts)) / length;
  let path = start;
  return w.map((weight, i) => {
    const period = periods.levels[valuesOf(periods)[history + i]];
    const { lower, upper, path_lower, path_upper } = bands.get(period) ?? {};
    path += parts[i] + lost;
    return {
      period,
      weight: tidy(weight, 4),
      outcome: tidy(y[i]),
      average: i < packed.averaged - 1 ? null : tidy(sum(w.slice(i + 1 - packed.averaged, i + 1)) / packed.averaged, 4),
      path: tidy(path, Math.abs(path) > 1e4 ? 15 : 7),
      ...(bands.size ? { lower, upper, path_lower, path_upper } : {}),
    };
  });
}

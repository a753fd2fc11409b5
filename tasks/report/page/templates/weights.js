// One forecast's rows from what packing.py packed, as Batch.frame gives them.
function weightRows(packed, by, choice) {
  const [{ at, history, length, step, part_step, scale, total, start, end }] = select(packed.index, by, choice);
  const [periods, outcomes] = payload.tables[packed.histories].columns;
  const y = Array.from(valuesOf(outcomes).subarray(history, history + length));
  const rounded = Array.from(valuesOf(packed.steps).subarray(at, at + length), (steps) => steps * step);
  const sum = (values) => values.reduce((sofar, value) => sofar + value, 0);
  // The least change to the rounded weights, none to those of 0, that makes them multiply out.
  const reach = sum(y.map((outcome, i) => (rounded[i] ? outcome ** 2 : 0)));
  const miss = total - sum(rounded.map((weight, i) => weight * y[i]));
  const w = rounded.map((weight, i) => (weight && reach ? weight + (miss * y[i]) / reach : weight));
  const mean = sum(y) / length;
  const bands = new Map(select(packed.bands, by, choice).map((row) => [row.period, row]));
  const summed = valuesOf(packed.parts).subarray(at, at + length);
  const parts = w.map((weight, i) => (part_step ? summed[i] * part_step : scale * weight * (y[i] - mean)));
  // What rounding has lost of the path is spread evenly, so that it ends where it should.
  const lost = (end - start - sum(parts)) / length;
  let path = start;
  const rows = w.map((weight, i) => ({
    period: periods.levels[valuesOf(periods)[history + i]],
    weight,
    outcome: scale * y[i],
    average: i < packed.averaged - 1 ? null : sum(w.slice(i + 1 - packed.averaged, i + 1)) / packed.averaged,
    path: (path += parts[i] + lost),
  }));
  const precise = (value) => tidy(value, Math.abs(value) > 1e4 ? 15 : 7);
  return [...rows, ...select(packed.further, by, choice)].map((row) => {
    const { lower, upper, path_lower, path_upper } = bands.get(row.period) ?? {};
    return {
      period: row.period,
      weight: tidy(row.weight),
      outcome: precise(row.outcome),
      average: tidy(row.average, 4),
      path: precise(row.path),
      ...(bands.size ? { lower, upper, path_lower, path_upper } : {}),
    };
  });
}

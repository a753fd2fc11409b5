// Reads what payload.py wrote.
const ARRAYS = { float32: Float32Array, float64: Float64Array, int16: Int16Array, int32: Int32Array };

async function unpack(base64) {
  const text = atob(base64);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const length = new DataView(buffer).getUint32(0, true);
  const content = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  return { ...content, bytes: new Uint8Array(buffer, 4 + length) };
}

const payload = await unpack(document.getElementById("payload").textContent);

function valuesOf(entry) {
  if (!entry.values) {
    const size = ARRAYS[entry.type].BYTES_PER_ELEMENT;
    const bytes = new Uint8Array(entry.length * size);
    for (let plane = 0, from = entry.offset; plane < size; plane++) {
      for (let i = plane; i < bytes.length; i += size) bytes[i] = payload.bytes[from++];
    }
    entry.values = new ARRAYS[entry.type](bytes.buffer);
  }
  return entry.values;
}

const tidy = (value, digits = 7) => (Number.isFinite(value) ? Number(value.toPrecision(digits)) : null);

// The rows that agree with `choice` in the columns `by`. A missing value agrees with any.
function select(tableNumber, by = [], choice = {}) {
  const { columns, length } = payload.tables[tableNumber];
  const tests = columns
    .filter((column) => by.includes(column.name) && column.levels)
    .map((column) => [valuesOf(column), column.levels.map(String).indexOf(choice[column.name])]);
  const cell = (column, i) => {
    const value = valuesOf(column)[i];
    if (column.levels) return column.levels[value] ?? null;
    return tidy(value, column.type === "float64" ? 15 : 7);
  };
  const rows = [];
  for (let i = 0; i < length; i++) {
    if (tests.every(([codes, wanted]) => codes[i] === wanted || codes[i] < 0)) {
      rows.push(Object.fromEntries(columns.map((column) => [column.name, cell(column, i)])));
    }
  }
  return rows;
}

function toCsv(rows) {
  const cell = (value) => {
    if (typeof value !== "string") return value ?? "";
    // A spreadsheet would run text that starts like a formula.
    const text = /^[=+\-@\t\r]/.test(value) ? `'${value}` : value;
    return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const lines = [Object.keys(rows[0] ?? {}), ...rows.map(Object.values)];
  return lines.map((line) => line.map(cell).join(",") + "\r\n").join("");
}

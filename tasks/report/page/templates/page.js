// Draws the charts, and keeps each section in step with its menus.
// <body data-state> reads "ready" whenever nothing is left to draw.
const ERRORS_ONLY = 1; // Vega warns of each layer that has no rows, such as an absent band
const blockOf = (element) => payload.blocks[element.dataset.block];
const keyOf = (block, choice) => block.by.map((name) => choice[name]).join("\x1f");
const shown = new Map(); // figure → its rows, and the view that was last drawn
const waiting = new Set();

// Rows are made tall enough for the longest name, which layers.category breaks into lines.
function rowHeight(spec, rows, width) {
  if (!spec.usermeta?.rows) return spec.height;
  const line = new RegExp(`.{1,${Math.floor(width / payload.pixelsALetter)}}( +|$)`, "g");
  const lines = rows.map((row) => String(row[spec.usermeta.rows]).trim().match(line)?.length ?? 1);
  return { step: Math.max(spec.height.step, payload.lineHeight * Math.max(...lines) + 4) };
}

async function draw(figure) {
  if (figure.closest("details:not([open])")) return;
  const state = shown.get(figure);
  const plot = figure.querySelector(".plot");
  const width = plot.clientWidth;
  if (!width || (state.width === width && state.drawn === state.rows)) return;
  Object.assign(state, { width, drawn: state.rows });
  const spec = {
    ...blockOf(figure).spec,
    width,
    height: rowHeight(blockOf(figure).spec, state.rows, width),
    autosize: { type: "fit-x", contains: "padding" },
    padding: { left: 1, right: 2, top: 6, bottom: 2 },
    params: [{ name: "frame", value: width }],
    config: payload.config,
    data: { values: structuredClone(state.rows) },
  };
  // Holding the height keeps the page from jumping while the chart is replaced.
  plot.style.minHeight = `${plot.clientHeight}px`;
  state.view?.finalize();
  state.view = await vegaEmbed(plot, spec, { mode: "vega-lite", renderer: "svg", actions: false, logLevel: ERRORS_ONLY });
  plot.style.minHeight = "";
}

async function drawSoon(figures) {
  for (const figure of figures) waiting.add(figure);
  if (document.body.dataset.state === "drawing") return;
  document.body.dataset.state = "drawing";
  for (const figure of waiting) {
    waiting.delete(figure);
    await draw(figure).catch(console.error);
    if (!document.body.classList.contains("printing")) await new Promise((next) => setTimeout(next));
  }
  document.body.dataset.state = "ready";
}

function fillMenus(form, choice) {
  const block = blockOf(form);
  const menus = [...form.querySelectorAll("select")];
  for (const menu of menus) {
    const rows = select(block.table, Object.keys(choice), choice);
    const values = [...new Set(rows.map((row) => String(row[menu.name])))];
    const wanted = [menu.dataset.chosen, block.default[menu.name], values[0]];
    const names = new Map(block.names[menu.name]);
    menu.replaceChildren(...values.map((value) => new Option(names.get(value) ?? value, value)));
    menu.value = choice[menu.name] = wanted.find((value) => values.includes(value));
    menu.disabled = values.length < 2;
  }
  form.hidden = menus.every((menu) => !menu.length);
}

function fillText(list, choice) {
  const block = blockOf(list);
  const item = (textContent) => Object.assign(document.createElement("li"), { textContent });
  list.replaceChildren(...(block.lines[keyOf(block, choice)] ?? []).map(item));
}

function fillFigure(figure, choice) {
  const block = blockOf(figure);
  const key = block.by ? keyOf(block, choice) : "";
  if (!shown.has(figure)) shown.set(figure, {});
  const state = shown.get(figure);
  if (state.key === key) return;
  const empty = Boolean(block.by) && !Object.hasOwn(block.titles, key);
  figure.classList.toggle("empty", empty);
  if (block.by) figure.querySelector("strong").textContent = empty ? block.empty : block.titles[key];
  const read = block.weights ? weightRows : select;
  Object.assign(state, { key, rows: empty ? [] : read(block.weights ?? block.table, block.by, choice) });
}

function fillTable(table, choice) {
  const rows = [...table.querySelectorAll("tbody tr")];
  for (const row of rows) {
    row.hidden = Object.entries(row.dataset).some(([name, value]) => choice[name] !== value);
  }
  table.hidden = rows.every((row) => row.hidden);
}

function update(section) {
  const choice = {};
  const all = (selector) => [...section.querySelectorAll(selector)];
  for (const form of all(".picker")) fillMenus(form, choice);
  for (const part of all(".only")) part.hidden = !JSON.parse(part.dataset.values).includes(choice[part.dataset.menu]);
  for (const list of all(".reading")) fillText(list, choice);
  for (const table of all(".table")) fillTable(table, choice);
  const figures = all("figure").filter((figure) => !figure.closest(".only[hidden]"));
  for (const figure of figures) fillFigure(figure, choice);
  drawSoon(figures);
}

function download(figure) {
  const file = new Blob(["\ufeff", toCsv(shown.get(figure).rows)], { type: "text/csv" });
  const link = document.createElement("a");
  Object.assign(link, { href: URL.createObjectURL(file), download: `${figure.dataset.name}.csv` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

for (const section of document.querySelectorAll("section")) {
  section.addEventListener("change", ({ target }) => {
    target.dataset.chosen = target.value;
    update(section);
  });
  section.addEventListener("click", ({ target }) => {
    if (target.matches(".download")) download(target.closest("figure"));
  });
  update(section);
}

// A link opens its section. One from a figure in a table also sets the menus to that figure.
function follow(link) {
  const section = document.getElementById(link.hash.slice(1));
  section.querySelector(":scope > details")?.setAttribute("open", "");
  for (const [name, value] of Object.entries(JSON.parse(link.dataset.choice ?? "{}"))) {
    section.querySelector(`select[name=${name}]`).dataset.chosen = value;
  }
  update(section);
}

addEventListener("click", ({ target }) => target.matches("a[href^='#section']") && follow(target));

const redraw = () => drawSoon(shown.keys());
addEventListener("resize", redraw);
addEventListener("toggle", redraw, true);
addEventListener("beforeprint", async () => {
  document.body.classList.add("printing");
  // No timers here: the browser lays out the paper as soon as this task ends.
  for (const figure of shown.keys()) await draw(figure);
});
addEventListener("afterprint", () => {
  document.body.classList.remove("printing");
  redraw();
});

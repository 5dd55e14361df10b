"use strict";
// Heat maps of the marginals. A cell is darker the more solutions have its value, or, with an
// objective, the less it costs to insist on it.

const HEAT = { width: 1000, largestCell: 44, tallest: 640, wrap: 100, values: 40, cells: 60, single: 100 };

class HeatScale {
  constructor({ optimum, outputs }) {
    this.optimum = optimum === null ? null : Number(optimum);
    const rows = outputs.flatMap((output) => output.cells.flat()).filter((row) => "objective" in row);
    this.impossible = colour("impossible");
    this.worst = Math.max(0, largest(rows.map((row) => this.loss(row))));
  }

  loss(row) {
    return Math.abs(Number(row.objective) - this.optimum);
  }

  // From 0 to 1, or null for a value that no solution has.
  strength(row) {
    if (row && "objective" in row) return this.worst > 0 ? 1 - Math.sqrt(this.loss(row) / this.worst) : 1;
    return row?.share ?? null;
  }

  fill(strength) {
    if (strength === null) return this.impossible;
    const [light, dark] = [[222, 235, 247], [8, 58, 122]];
    return `rgb(${light.map((channel, at) => Math.round(channel + strength * (dark[at] - channel)))})`;
  }

  short(row) {
    if ("objective" in row) return this.loss(row) === 0 ? "best" : `${Number((row.objective - this.optimum).toPrecision(3))}`.replace(/^\d/, "+$&");
    const percent = Math.round(100 * row.share);
    return percent === 0 ? "<1%" : percent === 100 && row.share < 1 ? ">99%" : `${percent}%`;
  }

  describe(name, label, row) {
    if (this.strength(row) === null) return `${name} = ${label}: in no solution`;
    if ("objective" in row) return `${name} = ${label}: at best ${row.objective}`;
    return `${name} = ${label}: in ${Number((100 * row.share).toPrecision(4))}% of the solutions`;
  }

  legend() {
    const [low, high] = this.optimum === null ? ["few solutions", "all"] : [`${Number(this.worst.toPrecision(6))} worse`, "optimal"];
    const ramp = html("b", { class: "ramp", style: `background: linear-gradient(90deg, ${this.fill(0)}, ${this.fill(1)})` });
    return html("p", { class: "legend" }, html("span", {}, low, ramp, high), html("span", {}, html("b", { class: "chip none" }, "×"), " in no solution"));
  }
}

// `at(row, column)` gives a variable's name, a value and its figures, or nothing.
function drawGrid(canvas, scale, { rows, columns, at }, readout) {
  const context = canvas.getContext("2d");
  const font = "12px system-ui, sans-serif";
  context.font = font;
  const widest = (labels) => Math.min(160, largest(labels.map((label) => context.measureText(label).width)));
  const left = Math.ceil(widest(rows)) + 10;
  const room = Math.min(HEAT.width, canvas.parentElement.clientWidth) - left - 20;
  const fit = (size) => (size >= 3 ? Math.floor(size) : size);
  const across = fit(Math.min(Math.max(HEAT.largestCell, widest(columns) + 10), room / columns.length));
  const down = fit(Math.min(Math.max(across, 3), 28, Math.max(HEAT.tallest / rows.length, rows.length <= HEAT.cells ? 18 : 0)));
  const [top, ratio] = [18, devicePixelRatio];
  const [width, height] = [left + across * columns.length + 20, top + down * rows.length + 6];
  Object.assign(canvas, { width: width * ratio, height: height * ratio, style: `width: ${width}px; height: ${height}px` });
  context.scale(ratio, ratio);
  Object.assign(context, { font, textBaseline: "middle", textAlign: "right", fillStyle: colour("quiet") });
  const every = (needed, size) => [1, 2, 5, 10, 20, 50, 100].find((step) => step * size >= needed) ?? Math.ceil(needed / size);
  const [rowStep, columnStep] = [every(14, down), every(widest(columns) + 6, across)];
  rows.forEach((label, row) => row % rowStep || context.fillText(label, left - 6, top + (row + 0.5) * down, 160));
  context.textAlign = "center";
  columns.forEach((label, column) => column % columnStep || context.fillText(label, left + (column + 0.5) * across, 9, 160));

  const [warning, ink] = ["cutset", "ink"].map(colour);
  const gap = Math.min(across, down) >= 8 ? 1 : 0;
  rows.forEach((_, row) =>
    columns.forEach((_, column) => {
      const cell = at(row, column);
      if (!cell) return;
      const [x, y, strength] = [left + column * across, top + row * down, scale.strength(cell.figures)];
      context.fillStyle = scale.fill(strength);
      context.fillRect(x, y, across - gap, down - gap);
      const text = strength === null ? "×" : scale.short(cell.figures);
      context.fillStyle = strength === null ? warning : strength > 0.5 ? "#fff" : ink;
      const fits = strength === null ? gap > 0 : across >= 34 && down >= 14;
      if (fits) context.fillText(text, x + across / 2, y + down / 2, across - 2);
    }),
  );
  canvas.onpointermove = ({ offsetX, offsetY }) => {
    const [row, column] = [Math.floor((offsetY - top) / down), Math.floor((offsetX - left) / across)];
    const cell = row in rows && column in columns && at(row, column);
    readout.textContent = cell ? scale.describe(cell.name, cell.label, cell.figures) : "";
  };
}

// A short array is drawn against its values. Any other is drawn in its own shape, a value at a time.
function drawArray(parent, scale, { name, axes, cells }) {
  const ranks = new Map(cells.flat().map((row) => [row.label, row.rank]));
  const labels = [...ranks.keys()].sort((a, b) => ranks.get(a) - ranks.get(b));
  const across = axes.length === 2 ? axes[1].length : HEAT.wrap;
  const indices = (at) => (axes.length === 2 ? `${axes[0][Math.floor(at / across)]},${axes[1][at % across]}` : axes[0][at]);
  const cell = (at, label) => at < cells.length && { name: `${name}[${indices(at)}]`, label, figures: cells[at].find((row) => row.label === label) };
  const [canvas, readout] = [html("canvas", { role: "img", "aria-label": `The marginals of ${name}` }), html("span", { class: "hint" })];
  const heading = html("h3", {}, name);
  parent.append(html("div", { class: "heat" }, heading, canvas));
  if (axes.length === 1 && cells.length <= HEAT.cells && labels.length <= HEAT.values) {
    const down = { rows: axes[0], columns: labels, at: (row, column) => cell(row, labels[column]) };
    const along = { rows: labels, columns: axes[0], at: (row, column) => cell(column, labels[row]) };
    const isLong = cells.length > Math.max(12, labels.length) && !isNaN(axes[0][0]);
    drawGrid(canvas, scale, isLong ? along : down, readout);
  } else {
    const offsets = Array.from({ length: Math.min(across, cells.length) }, (_, at) => `+${at}`);
    const [rows, columns] = axes.length === 2 ? axes : [axes[0].filter((_, at) => at % across === 0), offsets];
    const choice = html("select", { "aria-label": `The value of ${name}` }, ...labels.map((label) => html("option", {}, label)));
    choice.selectedIndex = labels.length === 2 ? 1 : 0;
    choice.onchange = () => drawGrid(canvas, scale, { rows, columns, at: (row, column) => cell(row * across + column, labels[choice.selectedIndex]) }, readout);
    heading.append(" = ", choice);
    choice.onchange();
  }
  heading.append(readout);
}

function singleRow(scale, { name, cells: [rows] }) {
  const chip = (row) => {
    const strength = scale.strength(row);
    const style = strength === null ? "" : `background: ${scale.fill(strength)}; color: ${strength > 0.5 ? "#fff" : "inherit"}`;
    const text = strength === null ? "×" : scale.short(row);
    return html("span", { class: strength === null ? "chip none" : "chip", style, title: scale.describe(name, row.label, row) }, html("b", {}, row.label), ` ${text}`);
  };
  const more = rows.length > HEAT.values ? [` and ${rows.length - HEAT.values} more`] : [];
  return [html("dt", {}, name), html("dd", {}, ...rows.slice(0, HEAT.values).map(chip), ...more)];
}

function drawMarginals(parent, table) {
  const scale = new HeatScale(table);
  const filled = table.outputs.filter((output) => output.cells.some((rows) => rows.length > 0));
  const singles = filled.filter((output) => output.axes.length === 0).slice(0, HEAT.single);
  const arrays = filled.filter((output) => [1, 2].includes(output.axes.length));
  parent.replaceChildren(scale.legend(), html("dl", {}, ...singles.flatMap((output) => singleRow(scale, output))));
  arrays.forEach((output) => drawArray(parent, scale, output));
  const left = filled.length - singles.length - arrays.length;
  if (left > 0) parent.append(html("p", { class: "legend" }, `The file has ${counted(left, "more output")}.`));
}

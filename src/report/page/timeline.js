"use strict";
// The best solution and the proved bound, against time.

// Round values between low and high.
function ticks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= most);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step);
}

function drawTimeline(element, { solutions, bounds, seconds }) {
  const series = [
    ["solution", solutions, colour("own"), 2],
    ["bound", bounds, colour("cutset"), 1],
  ].filter(([, points]) => points.length > 0);
  const points = [...solutions, ...bounds];
  const values = points.map(([, value]) => Number(value));
  const isWhole = points.every(([, value]) => /^-?\d+$/.test(value));
  const spread = largest(values) - smallest(values);
  const least = isWhole ? 1 : spread ? 0 : Math.abs(values[0]) / 100 || 1;
  const pad = Math.max(least, spread / 20, Math.abs(values[0]) / 1e12);
  const [low, high] = [smallest(values) - pad, largest(values) + pad];
  const end = Math.max(seconds, largest(points.map(([time]) => time)), 1e-4);
  // Reading and analysing the model can take longer than solving it.
  const first = smallest(points.map(([time]) => time));
  const start = Math.max(0, first - Math.max(end - first, 1e-4) / 8);

  const levels = ticks(low, high, 5)
    .filter((level) => !isWhole || Number.isInteger(level))
    .map((level) => (isWhole ? level : Number(level.toPrecision(14))));
  const left = 14 + 7.5 * largest([1, ...levels.map((level) => `${level}`.length)]);
  const [right, top, bottom] = [element.clientWidth - 24, 26, element.clientHeight - 22];
  const x = (time) => left + ((time - start) / (end - start)) * (right - left);
  const y = (value) => bottom - ((Number(value) - low) / (high - low)) * (bottom - top);

  const shapes = [];
  for (const level of levels) {
    shapes.push(svg("path", { class: "grid", d: `M${left} ${y(level)}H${right}` }));
    shapes.push(svg("text", { x: left - 6, y: y(level) + 4, "text-anchor": "end" }, `${level}`));
  }
  for (const time of ticks(start, end, 8)) {
    shapes.push(svg("path", { class: "grid", d: `M${x(time)} ${top}V${bottom}` }));
    shapes.push(svg("text", { x: x(time), y: bottom + 16, "text-anchor": "middle" }, duration(time, 8)));
  }
  // The bound is drawn thinner and on top, so that both show where they meet.
  series.forEach(([name, points, stroke, weight], at) => {
    const line = { class: "series", stroke, "stroke-width": 2 * weight - 0.5 };
    const steps = points.map(([time, value], at) => (at ? `H${x(time)}V${y(value)}` : `M${x(time)} ${y(value)}`));
    shapes.push(svg("path", { ...line, d: `${steps.join("")}H${right}` }));
    for (const [time, value] of points.length <= 200 ? points : []) {
      const title = svg("title", {}, `${name} ${value} after ${duration(time)}`);
      shapes.push(svg("circle", { cx: x(time), cy: y(value), r: 2 * weight + 0.5, fill: stroke }, title));
    }
    const [time, value] = points.at(-1);
    const key = left + (at * (right - left)) / 2;
    shapes.push(svg("path", { ...line, d: `M${key} 10h18` }));
    shapes.push(svg("text", { x: key + 24, y: 14 }, `${name} ${value} after ${duration(time)}`));
  });
  element.replaceChildren(...shapes);
}

// Draws the charts of the payload with Plotly, and again whenever a slider moves.
"use strict";

const payload = JSON.parse(document.getElementById("payload").textContent);
const APPROXIMATE = payload.statuses.indexOf("approximate");
const UNCONVERGED = payload.statuses.indexOf("unconverged");
const SYMBOLS = ["", "", "circle-open", "x-thin-open", "x", "square-open"];
const CURVE_COLORS = ["#1f77b4", "#2ca02c", "#9467bd", "#17becf", "#8c564b", "#e377c2", "#bcbd22"];
const FEW_POINTS = 40; // up to here, a curve shows its points too
const CONTOURS = 10; // at most
const CONFIG = {
  responsive: true,
  displaylogo: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

// Plotly reads tags in its text, and the names of values come from users. Labels and titles are HTML already.
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const product = (numbers) => numbers.reduce((a, b) => a * b, 1);
const count = (length) => Array.from({ length }, (_, i) => i);
const split = (values, parts) => count(parts).map((i) => values.slice((i * values.length) / parts, ((i + 1) * values.length) / parts));

function unpack(array) {
  if (!array.numbers) {
    const bytes = Uint8Array.from(atob(array.base64), (character) => character.charCodeAt(0));
    array.numbers = new (array.dtype === "int8" ? Int8Array : Float64Array)(bytes.buffer);
  }
  return array.numbers;
}

// The array at these positions of the sliders, broadcast over the chart's other axes and flattened.
function frameOf(array, chart, positions) {
  const numbers = unpack(array);
  let offsets = [0];
  chart.shape.forEach((size, axis) => {
    const stride = array.shape[axis] === 1 ? 0 : product(array.shape.slice(axis + 1));
    const wanted = axis < positions.length ? [positions[axis]] : count(size);
    offsets = offsets.flatMap((offset) => wanted.map((position) => offset + position * stride));
  });
  return offsets.map((offset) => numbers[offset]);
}

function ticks(axis) {
  return axis.names.length ? { tickvals: count(axis.names.length), ticktext: axis.names.map(literal) } : {};
}

function axisLayout(axis) {
  const type = axis.log ? "log" : "linear";
  const whole = axis.whole && unpack(axis.values).length < 10 ? { tickvals: [...unpack(axis.values)] } : {};
  return { title: { text: axis.title }, type, exponentformat: "e", zeroline: false, automargin: true, ...whole, ...ticks(axis) };
}

function colorScale(axis, values) {
  const title = { text: axis.log ? `${axis.title}, log<sub>10</sub>` : axis.title, side: "right" };
  const colorbar = { title, exponentformat: "e", ...ticks(axis) };
  return { shades: axis.log ? values.map(Math.log10) : values, style: { colorscale: "Viridis", colorbar } };
}

const onlyGood = (values, grades) => values.map((value, i) => (grades[i] < UNCONVERGED ? value : NaN));

function curves(chart, frame) {
  const number = product(chart.shape.slice(chart.sliders.length, chart.sliders.length + chart.series));
  const [x, y, grades, shades] = [frame.x, frame.y, frame.grade, frame.color ?? frame.x].map((v) => split(v, number));
  return count(number).map((i) => {
    const approximate = grades[i].includes(APPROXIMATE);
    const name = [chart.color && `${chart.color.label} ${shades[i][0]}`, approximate && "approximate"].filter(Boolean).join(", ");
    const good = onlyGood(y[i], grades[i]);
    const dotted = x[i].length <= FEW_POINTS || good.some(Number.isNaN);
    return {
      x: x[i],
      y: good,
      name,
      showlegend: name !== "",
      mode: chart.x.whole ? "markers" : dotted ? "lines+markers" : "lines",
      marker: { size: chart.x.whole ? 8 : 4 },
      line: { dash: approximate ? "dash" : "solid", color: CURVE_COLORS[i % CURVE_COLORS.length] },
    };
  });
}

function cloud(chart, frame) {
  const scale = chart.color && colorScale(chart.color, frame.color);
  const marker = { size: frame.x.length > 2000 ? 3 : 6, ...(scale && { color: scale.shades, ...scale.style }) };
  return [{ x: frame.x, y: onlyGood(frame.y, frame.grade), mode: "markers", marker, name: "", showlegend: false }];
}

function cells(chart, frame, values) {
  const rows = chart.shape.at(-2);
  const y = split(frame.y, rows).map((row) => row[0]);
  return { type: "heatmap", x: split(frame.x, rows)[0], y, z: split(values, rows), name: "", hoverongaps: false };
}

function map(chart, frame) {
  const scale = colorScale(chart.color, frame.color);
  return [{ ...cells(chart, frame, scale.shades), ...scale.style }];
}

function contourMap(chart, frame) {
  const [heatmap] = map(chart, frame);
  if (chart.x.whole || chart.y.whole || chart.color.log) return [heatmap];
  const good = onlyGood(frame.color, frame.grade);
  const known = good.filter((value) => !Number.isNaN(value));
  const [low, high] = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0]));
  if (!(high > low)) return [heatmap];
  const decade = 10 ** Math.floor(Math.log10((high - low) / CONTOURS));
  const size = decade * [1, 2, 5, 10].find((step) => CONTOURS * step * decade >= high - low);
  const levels = { start: size * Math.ceil(low / size), end: high, size };
  const contours = { ...levels, coloring: "none", showlabels: true, labelfont: { size: 11, color: "white" } };
  const style = { type: "contour", autocontour: false, contours, line: { color: "white", width: 1 }, hoverinfo: "skip", showlegend: false };
  return [heatmap, { ...cells(chart, frame, good), ...style }];
}

// Of the good points, with their mean and the sample's standard deviation.
function histogram(chart, frame, layout) {
  const x = onlyGood(frame.x, frame.grade).filter((value) => !Number.isNaN(value));
  const sum = (values) => values.reduce((a, b) => a + b, 0);
  const mean = sum(x) / x.length;
  const spread = Math.sqrt(sum(x.map((value) => (value - mean) ** 2)) / Math.max(x.length - 1, 1));
  const unit = literal(chart.x.unit);
  const name = `${x.length} designs: mean ${+mean.toPrecision(8)} ${unit}, standard deviation ${+spread.toPrecision(3)} ${unit}`;
  const upright = { yref: "paper", y0: 0, y1: 1 };
  layout.yaxis = { title: { text: "Designs" } };
  layout.shapes = [
    { ...upright, type: "rect", x0: mean - spread, x1: mean + spread, fillcolor: "black", opacity: 0.08, line: { width: 0 } },
    { ...upright, type: "line", x0: mean, x1: mean, line: { color: "black", width: 1 } },
  ];
  return x.length ? [{ type: "histogram", x, name, marker: { color: "#7fb2d6" } }] : [];
}

// What is left of a value that tuning holds is noise, and would be drawn as a trend.
function constantLayout(chart, value) {
  const axis = { map: chart.color, histogram: chart.x }[chart.kind] ?? chart.y;
  const text = `Here ${axis.label} is constant, at ${+value.toPrecision(6)} ${literal(axis.unit)}.`;
  return { xaxis: { visible: false }, yaxis: { visible: false }, annotations: [{ text, showarrow: false, font: { size: 15 } }] };
}

function statusMap(chart, frame) {
  const number = payload.statuses.length;
  const colorscale = payload.colors.flatMap((color, i) => [[i / number, color], [(i + 1) / number, color]]);
  const colorbar = { tickvals: count(number), ticktext: payload.statuses };
  const heatmap = cells(chart, frame, frame.grade.map((grade) => (grade < 0 ? NaN : grade)));
  const text = heatmap.z.map((row) => row.map((grade) => payload.statuses[grade]));
  return [{ ...heatmap, text, hoverinfo: "x+y+text", colorscale, colorbar, zmin: -0.5, zmax: number - 0.5 }];
}

// A bad point is marked where it lies, or at the foot of the plot if it has no value.
function badPoints(frame) {
  return count(payload.statuses.length).slice(UNCONVERGED).flatMap((grade) => {
    const mine = count(frame.x.length).filter((i) => frame.grade[i] === grade);
    const placed = mine.filter((i) => !Number.isNaN(frame.y[i]));
    const afoot = [...new Set(mine.filter((i) => Number.isNaN(frame.y[i])).map((i) => frame.x[i]))];
    const name = payload.statuses[grade];
    const marker = { symbol: SYMBOLS[grade], color: payload.colors[grade], size: mine.length > 500 ? 3 : 8 };
    const style = { mode: "markers", name, legendgroup: name, marker };
    return [
      { ...style, x: placed.map((i) => frame.x[i]), y: placed.map((i) => frame.y[i]) },
      { ...style, x: afoot, y: afoot.map(() => 0.02), yaxis: "y2", showlegend: !placed.length, hoverinfo: "x+name" },
    ].filter((trace) => trace.x.length);
  });
}

// The light line climbs far past the bands, so they alone set the range.
function addLightLine(chart, positions, traces, layout) {
  const line = chart.lightLines?.[frameOf(chart.lightLineNumber, chart, positions)[0]];
  if (!line) return;
  const [x, y] = line.map((part) => [...unpack(part)]);
  traces.push({ x, y, name: "light line", mode: "lines", line: { dash: "dot", color: "black", width: 1 } });
  const known = unpack(chart.y.values).filter((value) => !Number.isNaN(value));
  const [low, high] = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b)));
  const margin = 0.05 * (high - low || high);
  layout.yaxis.range = [low - margin, high + margin];
}

function layoutOf(chart) {
  return {
    xaxis: axisLayout(chart.x),
    yaxis: axisLayout(chart.y),
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    margin: { t: 40, r: 20, b: 50, l: 70 },
    showlegend: true,
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    uirevision: "zoom survives the sliders",
  };
}

function draw(chart, section) {
  const positions = chart.sliders.map(() => 0);
  section.querySelectorAll("input").forEach((input) => {
    positions[input.dataset.slider] = input.valueAsNumber;
    input.nextElementSibling.value = chart.sliders[input.dataset.slider][input.valueAsNumber];
  });
  const read = (array) => array && frameOf(array, chart, positions);
  const frame = { x: read(chart.x.values), y: read(chart.y.values), color: read(chart.color?.values), grade: read(chart.grade) };
  const [plot, second] = section.querySelectorAll(".plot");
  if (chart.kind === "status") {
    Plotly.react(plot, statusMap(chart, frame), layoutOf(chart), CONFIG);
    Plotly.react(second, map(chart, frame), layoutOf(chart), CONFIG);
    return;
  }
  const [constant] = read(chart.flat);
  if (!Number.isNaN(constant)) {
    Plotly.react(plot, [], constantLayout(chart, constant), CONFIG);
    return;
  }
  const layout = layoutOf(chart);
  const traces =
    chart.kind === "histogram"
      ? histogram(chart, frame, layout)
      : [...{ line: curves, scatter: cloud, map: contourMap }[chart.kind](chart, frame), ...badPoints(frame)];
  addLightLine(chart, positions, traces, layout);
  Plotly.react(plot, traces, layout, CONFIG);
}

document.querySelectorAll(".chart").forEach((section, i) => {
  section.addEventListener("input", () => draw(payload.charts[i], section));
  draw(payload.charts[i], section);
});

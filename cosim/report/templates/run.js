"use strict";
const { answers, series, spots, limits, leading, currency, dated, firstJudgedDay } =
  JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const SYMBOLS = ["circle", "diamond-open", "square", "triangle-up-open", "x"];
const severalRuns = series.some((s) => s.run > 0);

// Plotly reads tags in any text that it is given.
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const priceTitle = currency ? `Price (${asText(currency)} per kWh)` : "Price per kWh";
const hasSpot = spots.some(Boolean);
const count = (n, from = 0) => Array.from({ length: n }, (_, i) => i + from);
const hours = (s, shift = 0) => count(s.slots).map((slot) => ((slot + shift) * 24) / s.slots);
const clockTime = (hour) => new Date(Math.round(hour * 3.6e6)).toISOString().slice(11, 16);
const dateOf = (s, day) => new Date(Date.parse(s.start) + (day - 1) * 864e5);

const dayAxis = dated ? { type: "date", hoverformat: "%a %-d %b %Y" } : { title: "Day" };
const onDayAxis = (n) => count(n, 1).map((day) => (dated ? dateOf(series[0], day).toISOString().slice(0, 10) : day));
const onDay = (day) => onDayAxis(day).at(-1);
const shown = () => series.filter((s) => s.shown);

function rows({ low, step, data }, width) {
  const bytes = new DataView(Uint8Array.from(atob(data), (c) => c.charCodeAt(0)).buffer);
  return count(bytes.byteLength / 2 / width).map((row) =>
    count(width).map((column) => low + step * bytes.getUint16(2 * (row * width + column), true)),
  );
}

function clock(title) {
  const tickvals = [0, 6, 12, 18, 24];
  return { title, range: [0, 24.01], tickvals, ticktext: tickvals.map((h) => `${String(h).padStart(2, "0")}:00`) };
}

function line(s, x, y, more = {}) {
  return {
    x, y, name: asText(s.label), legendgroup: s.label,
    mode: severalRuns || x.length === 1 ? "lines+markers" : "lines",
    marker: { symbol: SYMBOLS[s.run % SYMBOLS.length], size: 7, maxdisplayed: 11 + s.run },
    ...more,
    line: { color: s.colour, width: s.yardstick ? 1.4 : 2, dash: s.yardstick ? "5px,3px" : "solid", ...more.line },
  };
}

function limitLines(x, exports = series.some((s) => s.load.low < 0)) {
  const style = { color: "#b00020", width: 1.2, dash: "dot" };
  return [...limits, ...(exports ? limits.map((kw) => -kw) : [])].map((kw) => ({
    x, y: [kw, kw], name: "feeder's limit", mode: "lines", line: style, hoverinfo: "skip", showlegend: kw > 0,
  }));
}

function draw(id, traces, layout) {
  for (const [key, axis] of Object.entries(layout)) {
    if (key.includes("axis")) {
      layout[key] = { automargin: true, gridcolor: "#eceef1", ...axis, title: { text: axis.title, standoff: 8 } };
    }
  }
  const title = layout.title && { text: layout.title, font: { size: 14 }, x: 0.5 };
  const shared = {
    margin: { l: 50, r: 12, t: title ? 44 : 10, b: 40 }, font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" }, hoverlabel: { namelength: -1 }, uirevision: id,
    // On a touch screen a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
  return Plotly.react(id, traces, { ...shared, ...layout, title }, { responsive: true, displayModeBar: false });
}

function drawPeaks() {
  const bands = shown().filter((s) => s.band).map((s) => {
    const x = onDayAxis(s.peak.length);
    return {
      x: [...x, ...[...x].reverse()], y: [...s.band[0], ...[...s.band[1]].reverse()], mode: "none",
      fill: "toself", fillcolor: `${s.colour}30`, legendgroup: s.label, showlegend: false, hoverinfo: "skip",
    };
  });
  const peaks = shown().map((s) => line(s, onDayAxis(s.peak.length), s.peak, { line: days > 150 ? { width: 1.2 } : {} }));
  draw("peaks", [...bands, ...peaks, ...limitLines([onDayAxis(1)[0], onDayAxis(days).at(-1)], false)], {
    xaxis: dayAxis, yaxis: { title: "Daily peak (kW)", rangemode: "tozero", hoverformat: ",.1f" }, hovermode: "x unified",
    shapes: [{
      type: "rect", x0: onDay(1), x1: onDay(firstJudgedDay), yref: "paper", y0: 0, y1: 1,
      fillcolor: "#f1f2f4", line: { width: 0 }, layer: "below",
    }],
  });
}

function drawDay() {
  const day = Number(byId("day").value);
  const present = shown().filter((s) => day <= s.peak.length);
  const options = { weekday: "short", day: "numeric", month: "short", year: "numeric", timeZone: "UTC" };
  byId("day-name").value = `day ${day}${dated ? `, ${dateOf(series[0], day).toLocaleDateString("en-GB", options)}` : ""}`;
  const steps = (s, values, hovertemplate, more) =>
    line(s, [...hours(s), 24], [...values, values.at(-1)], {
      line: { shape: "hv" }, text: [...hours(s), 24].map(clockTime), hovertemplate, ...more,
    });
  const prices = (s, values, yaxis) => steps(s, values, "%{text}: %{y:.4f}", { yaxis, showlegend: false });
  const traces = [
    ...present.map((s) => steps(s, s.loadRows[day - 1], "%{text}: %{y:,.1f} kW")),
    ...present.map((s) => prices(s, s.priceRows[day - 1], "y2")),
    ...limitLines([0, 24], present.some((s) => s.loadRows[day - 1].some((kw) => kw < 0))),
  ];
  const layout = {
    xaxis: { ...clock("Time of day"), anchor: "y2" },
    yaxis: { title: "Load (kW)", domain: [0.42, 1], rangemode: "tozero" },
    yaxis2: { title: priceTitle, domain: [0, 0.36], rangemode: "tozero" },
  };
  if (hasSpot) {
    const onSpot = present.filter((s) => s.spotRows);
    const sum = (s) => s.priceRows[day - 1].map((fee, slot) => fee + s.spotRows[day - 1][slot]);
    traces.push(...onSpot.map((s) => prices(s, sum(s), "y3")));
    for (const s of onSpot.filter((s, index) => onSpot.findIndex((other) => other.run === s.run) === index)) {
      const spot = { ...s, label: severalRuns ? `spot price of run ${s.run + 1}` : "spot price", colour: "#8a919b", yardstick: false };
      traces.push(steps(spot, s.spotRows[day - 1], "%{text}: %{y:.4f}", { yaxis: "y3", fill: "tozeroy", fillcolor: "#8a919b28" }));
    }
    layout.xaxis.anchor = "y3";
    layout.yaxis.domain = [0.58, 1];
    layout.yaxis2 = { title: "Fee per kWh", domain: [0.34, 0.54], rangemode: "tozero" };
    layout.yaxis3 = { title: "Spot price, and with the fee", domain: [0, 0.3], rangemode: "tozero" };
  }
  draw("day-plot", traces, layout);
  if (byId("groups-choice")?.value) drawPriceGroups();
  if (byId("predictions-choice")?.value) drawPredictions();
}

function drawPredictions() {
  const s = series[byId("predictions-choice").value];
  const { days: predictedDays, peaks } = s.predictions;
  const beside = (x, predicted, low, high, came, shape) => [
    { x, y: low, mode: "lines", line: { width: 0, shape }, showlegend: false, name: "low end" },
    { x, y: high, mode: "lines", line: { width: 0, shape }, fill: "tonexty", fillcolor: `${s.colour}30`, name: "band" },
    { x, y: predicted, mode: "lines", line: { color: s.colour, width: 1.6, shape }, name: "predicted" },
    { x, y: came, mode: "lines", line: { color: "#222222", width: 1.2, shape }, name: "what came" },
  ];
  const x = predictedDays.map(onDay);
  draw("predicted-peaks", [
    ...beside(x, peaks.predicted, peaks.low, peaks.high, peaks.came, "linear"), ...limitLines([x[0], x.at(-1)], false),
  ], { xaxis: dayAxis, yaxis: { title: "Daily peak (kW)", rangemode: "tozero", hoverformat: ",.1f" }, hovermode: "x unified" });

  const day = Number(byId("day").value);
  const row = predictedDays.indexOf(day);
  const toMidnight = (values) => [...values, values.at(-1)];
  const loads = row < 0 ? [] : [...["load", "low", "high"].map((key) => rows(s.predictions[key], s.slots)[row]), s.loadRows[day - 1]];
  const exports = loads.some((load) => load.some((kw) => kw < 0));
  draw("predicted-day", row < 0 ? [] : [...beside([...hours(s), 24], ...loads.map(toMidnight), "hv"), ...limitLines([0, 24], exports)], {
    xaxis: clock(row < 0 ? `No prediction was made for day ${day}` : `Time on day ${day}, as chosen above`),
    yaxis: { title: "Load (kW)", rangemode: "tozero", hoverformat: ",.1f" }, hovermode: "x unified",
  });
}

function drawPriceGroups() {
  const s = series[byId("groups-choice").value];
  const day = Math.min(Number(byId("day").value), s.peak.length);
  const mean = s.priceRows[day - 1];
  const inForce = s.groups.offsets.findLast(([from]) => from <= day);
  const steps = (values, more) =>
    ({ x: [...hours(s), 24], y: [...values, values.at(-1)], mode: "lines", ...more, line: { shape: "hv", ...more.line } });
  const lists = (inForce ? rows(inForce[1], s.slots) : []).map((offsets, group) =>
    steps(offsets.map((offset, slot) => mean[slot] + offset), {
      name: `group ${group}`, showlegend: group === 0,
      line: group ? { color: "#c3c8cf", width: 0.7 } : { color: "#D55E00", width: 1.6 },
    }));
  draw("groups-day", [...lists.reverse(), steps(mean, { name: "mean", line: { color: s.colour, width: 2.4 } })], {
    xaxis: clock("Time on the day shown above"), showlegend: true,
    yaxis: { title: s.spotRows ? "Fee per kWh" : priceTitle, hoverformat: ".4f" },
  });
  byId("groups-paid").hidden = !s.groups.paid.length;
  if (!s.groups.paid.length) return;
  draw("groups-paid", [{ type: "bar", y: s.groups.paid, marker: { color: s.colour }, hovertemplate: "%{y:.4f}<extra></extra>" }], {
    title: "What the same customers would pay", xaxis: { title: "Price group" }, yaxis: { title: priceTitle },
  });
}

function drawHeatMaps() {
  const s = series[byId("heat-choice").value];
  const maps = [["heat-load", s.loadRows, "Load (kW)", "Viridis"], ["heat-price", s.priceRows, s.spotRows ? "Fee per kWh" : priceTitle, "Cividis"]];
  for (const [id, z, title, colorscale] of maps) {
    const map = {
      type: "heatmap", z, transpose: true, x: onDayAxis(z.length), y: hours(s, 0.5), colorscale,
      colorbar: { thickness: 12 }, hovertemplate: "%{x}: %{z:.4~r}<extra></extra>",
    };
    draw(id, [map], { title, xaxis: dayAxis, yaxis: clock("Time of day") });
  }
}

function drawDuration() {
  const hovertemplate = "above %{y:,.1f} kW for %{x:.1f}% of the time";
  draw("duration", [...shown().map((s) => line(s, ...s.duration, { hovertemplate })), ...limitLines([0, 100])], {
    xaxis: { title: "Share of the time", ticksuffix: "%", range: [-0.5, 100] },
    yaxis: { title: "Load (kW)", rangemode: "tozero" },
  });
}

function drawBills() {
  const bars = shown();
  const change = (s, other) => (s[other] ? (100 * (s.bill - s[other])) / Math.abs(s[other]) : 0);
  const all = [0, 1, ...bars.flatMap((s) => [change(s, "billBefore"), change(s, "billAtReference")])];
  const room = 0.35 * (Math.max(...all) - Math.min(...all));
  const whose = severalRuns && series.every((s) => s.billBefore === series[0].billBefore) ? "first run's " : "";
  const measures = [["bill-before", "billBefore", `Against their bill under<br>the ${whose}reference tariff`],
                    ["bill-same-load", "billAtReference", "Against reference prices<br>on the same load"]];
  for (const [id, other, title] of measures) {
    const x = bars.map((s) => Math.round(10 * change(s, other)) / 10);
    const pattern = { shape: bars.map((s) => (s.yardstick ? "/" : "")), solidity: 0.5 };
    byId(id).style.height = `${130 + 30 * bars.length}px`;
    draw(id, [{
      type: "bar", orientation: "h", x, y: bars.map((s) => asText(s.label)), hoverinfo: "skip",
      text: x.map((value) => `${value > 0 ? "+" : ""}${value.toFixed(1)}%`), textposition: "outside", cliponaxis: false,
      marker: { color: bars.map((s) => s.colour), pattern },
    }], {
      title, margin: { l: 50, r: 12, t: 56, b: 40 }, yaxis: { type: "category", autorange: "reversed", ticksuffix: " " },
      xaxis: { title: "Change in the bill", ticksuffix: "%", range: [Math.min(...all) - room, Math.max(...all) + room] },
    });
  }
}

function drawSensitivity() {
  const s = series[byId("sensitivity-choice").value];
  for (const [stage, title] of [["initial", "From the history"], ["final", "After the last day"]]) {
    const z = rows(s.sensitivity[stage], s.slots);
    // The diagonal is far stronger than the rest, and would leave all else white.
    const reach = z.flat().reduce((most, value) => Math.max(most, Math.abs(value)), 0) / 4 || 1;
    draw(`sensitivity-${stage}`, [{
      type: "heatmap", z, x: hours(s, 0.5), y: hours(s, 0.5), zmin: -reach, zmax: reach, colorbar: { thickness: 12 },
      colorscale: [[0, "#2166ac"], [0.5, "#f7f7f7"], [1, "#b2182b"]], hovertemplate: "%{z:,.0f}<extra></extra>",
    }], { title, xaxis: clock("Time of the price"), yaxis: clock("Time of the load") });
  }
}

function offer(id, wanted, redraw, chosen) {
  const select = byId(id);
  if (!select) return;
  series.forEach((s, index) => wanted(s) && select.add(new Option(s.label, index, false, index === chosen)));
  select.onchange = redraw;
  redraw();
}

for (const s of series) {
  s.loadRows = rows(s.load, s.slots);
  s.priceRows = rows(s.price, s.slots);
  s.spotRows = spots[s.run] && rows(spots[s.run], s.slots);
}
const days = Math.max(...series.map((s) => s.peak.length));
const showDay = (day) => { byId("day").value = day; drawDay(); };
// The day view opens on the worst of the days on which all strategies are compared.
const judgedFrom = (s) => Math.min(firstJudgedDay, s.peak.length) - 1;
const highest = (s) => Math.max(...s.peak.slice(judgedFrom(s)));
const worst = shown().reduce((a, b) => (highest(b) > highest(a) ? b : a));
const worstDay = worst.peak.indexOf(highest(worst), judgedFrom(worst)) + 1;
Object.assign(byId("day"), { max: days, value: worstDay, oninput: drawDay });
for (const [id, day] of [["first-day", 1], ["last-day", days], ["worst-day", worstDay]]) byId(id).onclick = () => showDay(day);
const drawShown = () => [drawPeaks, drawDay, drawDuration, drawBills].forEach((redraw) => redraw());
for (const s of series) {
  const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: s.shown });
  box.style.accentColor = s.colour;
  box.onchange = () => { s.shown = box.checked; drawShown(); };
  byId("shown").appendChild(document.createElement("label")).append(box, ` ${s.label}`);
}
drawShown();
offer("heat-choice", () => true, drawHeatMaps, leading);
offer("groups-choice", (s) => s.groups, drawPriceGroups, leading);
offer("predictions-choice", (s) => s.predictions, drawPredictions, leading);
offer("sensitivity-choice", (s) => s.sensitivity.final, drawSensitivity);

function setWidths(widthOf) {
  for (const plot of document.querySelectorAll(".plot.js-plotly-plot")) Plotly.relayout(plot, { width: widthOf(plot), autosize: true });
}
addEventListener("beforeprint", () => setWidths((plot) => (plot.parentNode.matches(".pair") ? 334 : 680)));
addEventListener("afterprint", () => setWidths(() => null));

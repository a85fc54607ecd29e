"use strict";
const LOADINGS = [
  { upTo: 50, name: "up to 50%", color: "#b9c0c9", width: 2 },
  { upTo: 80, name: "50 to 80%", color: "#56B4E9", width: 3 },
  { upTo: 100, name: "80 to 100%", color: "#E69F00", width: 4 },
  { upTo: Infinity, name: "overloaded", color: "#b00020", width: 6 },
];

function branchTraces({ buses, branches }, loading, thin) {
  const ends = (axis, i) => [buses[axis][branches.from_row[i]], buses[axis][branches.to_row[i]]];
  const middle = (axis, i) => (ends(axis, i)[0] + ends(axis, i)[1]) / 2;
  const classOf = (i) => LOADINGS.find(({ upTo }) => loading[i] <= upTo);
  const all = count(loading.length), known = all.filter((i) => branches.closed[i] && loading[i] !== null);
  const segments = (own, name, line) => ({
    x: own.flatMap((i) => [...ends("x", i), null]), y: own.flatMap((i) => [...ends("y", i), null]),
    mode: "lines", name, line, hoverinfo: "skip",
  });
  const isTransformer = (i) => branches.kind[i] === "transformer";
  return [
    segments(all.filter((i) => !branches.closed[i]), "open", { color: "#b9c0c9", width: 1, dash: "dot" }),
    ...LOADINGS.map((own) =>
      segments(known.filter((i) => classOf(i) === own), own.name, { color: own.color, width: own.width / thin })),
    {
      x: known.map((i) => middle("x", i)), y: known.map((i) => middle("y", i)), mode: "markers", showlegend: false,
      text: known.map((i) => `${branches.kind[i]} ${asText(branches.branch[i])}: ${loading[i]}%`), hoverinfo: "text",
      marker: {
        symbol: "square", size: known.map((i) => (isTransformer(i) ? 14 / thin : 0)), opacity: 1,
        color: known.map((i) => classOf(i).color), line: { width: 0 },
      },
    },
  ];
}

function busTrace({ buses, band: [low, high] }, { lowest, highest }, thin) {
  const live = count(lowest.length).filter((i) => lowest[i] !== null);
  const nearest = (i) => (lowest[i] - low <= high - highest[i] ? lowest[i] : highest[i]);
  return {
    x: live.map((i) => buses.x[i]), y: live.map((i) => buses.y[i]), mode: "markers", name: "buses", showlegend: false,
    text: live.map((i) => `bus ${asText(buses.name[i])}: ${lowest[i]} to ${highest[i]} p.u.`), hoverinfo: "text",
    marker: {
      color: live.map(nearest), cmin: low, cmax: high, size: 9 / thin, line: { color: "#555c66", width: 0.6 / thin },
      symbol: live.map((i) => (nearest(i) < low || nearest(i) > high ? "x" : "circle")),
      colorscale: [[0, "#40004b"], [0.25, "#9970ab"], [0.5, "#f7f7f7"], [0.75, "#5aae61"], [1, "#00441b"]],
      colorbar: { thickness: 12, title: { text: "Voltage (p.u.)", side: "right" } },
    },
  };
}

for (const section of document.querySelectorAll(".grid")) {
  const grid = JSON.parse(section.querySelector("script").textContent);
  const [strategy, period] = section.querySelectorAll("select"), thin = grid.buses.x.length > 500 ? 2.5 : 1;
  const redraw = () => {
    const state = grid.states[strategy.selectedIndex][period.selectedIndex];
    draw(section.querySelector(".plot"), [...branchTraces(grid, state.loading, thin), busTrace(grid, state, thin)], {
      xaxis: { visible: false }, yaxis: { visible: false }, showlegend: true, margin: { l: 4, r: 4, t: 10, b: 10 },
      uirevision: "grid",
    });
    section.querySelectorAll(".zone-bills").forEach((bills, index) => { bills.hidden = index !== strategy.selectedIndex; });
  };
  strategy.onchange = period.onchange = redraw;
  redraw();
}

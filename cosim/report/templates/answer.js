// The opening picture. Plotly lets labels overlap, so each gets the nearest free place here. Lengths are in pixels.
const ANSWER_MARGIN = { l: 44, r: 8, t: 30, b: 42 };
const [LETTER_WIDTH, LINE_HEIGHT, DOT_RADIUS] = [7, 15, 7];
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

function freePlace([x, y], width, frame, taken) {
  const places = count(33, -16).flatMap((lines) => [0, 14, 40, 80].flatMap((further) => [1, -1].map((side) => {
    const near = x + side * (DOT_RADIUS + 2 + further);
    const [left, top] = [Math.min(near, near + side * width), y + ((lines - 1) * LINE_HEIGHT) / 2];
    const distance = Math.hypot((lines * LINE_HEIGHT) / 2, further);
    return { left, top, right: left + width, bottom: top + LINE_HEIGHT, near, side, distance };
  }))).sort((a, b) => a.distance - b.distance);
  const inside = places.filter((box) => box.left >= 0 && box.top >= 0 && box.right <= frame.width && box.bottom <= frame.height);
  return inside.find((box) => !taken.some((other) => overlap(box, other))) ?? inside[0] ?? places[0];
}

function labels(points, xRange, yRange, frame) {
  const share = (value, [low, high]) => (value - low) / (high - low);
  const pixel = (point) => [share(point.cost, xRange) * frame.width, (1 - share(point.height, yRange)) * frame.height];
  const taken = points.map(pixel).map(([x, y]) => (
    { left: x - DOT_RADIUS, right: x + DOT_RADIUS, top: y - DOT_RADIUS, bottom: y + DOT_RADIUS }
  ));
  return [...points].sort((a, b) => b.is_picked - a.is_picked).map((point) => {
    const [x, y] = pixel(point);
    const box = freePlace([x, y], (point.is_picked ? 1.15 : 1) * LETTER_WIDTH * point.label.length, frame, taken);
    taken.push(box);
    const text = asText(point.label);
    return {
      x: point.cost, y: point.height, ax: box.near - x, ay: box.top + LINE_HEIGHT / 2 - y,
      xanchor: box.side > 0 ? "left" : "right", borderpad: 0,
      text: point.is_picked ? `<b>${text}</b>` : point.is_yardstick ? `<i>${text}</i>` : text,
      arrowhead: 0, arrowwidth: 0.7, standoff: 5, arrowcolor: box.distance > LINE_HEIGHT / 2 ? "#8a919b" : "transparent",
    };
  });
}

function drawAnswer(element, { points, cost_title, height_title, allowed }, width) {
  if (!points.length) return;
  const costs = points.map((point) => point.cost);
  const [lowest, highest] = [Math.min(...costs), Math.max(...costs)];
  // Costs that are nearly equal should look so.
  const room = Math.max(0.14 * (highest - lowest), 0.02 * Math.max(...costs.map(Math.abs))) || 1;
  const tallest = Math.max(...points.map((point) => point.worst_height), allowed ?? 0) || 1;
  const [xRange, yRange] = [[lowest - room, highest + room], [-0.04 * tallest, 1.08 * tallest]];
  const { l, r, t, b } = ANSWER_MARGIN;
  const frame = { width: width - l - r, height: element.clientHeight - t - b };
  const dots = points.map((point) => ({
    x: [point.cost], y: [point.height], mode: "markers", name: asText(point.label),
    marker: {
      size: point.is_picked ? 14 : 10, color: point.is_yardstick ? "#fff" : point.colour,
      line: { color: point.colour, width: 1.8 },
    },
    error_y: {
      visible: point.worst_height > point.height + 0.02 * tallest, array: [point.worst_height - point.height],
      arrayminus: [0], color: point.colour, thickness: 1.2,
    },
  }));
  const title = (text, place) => ({ text: `<b>${asText(text)}</b>`, xref: "paper", yref: "paper", showarrow: false, ...place });
  const axis = { gridcolor: "#eceef1", showline: true, linecolor: "#8a919b", zeroline: false, fixedrange: true };
  Plotly.react(element, dots, {
    width, height: element.clientHeight, margin: ANSWER_MARGIN, showlegend: false, dragmode: false,
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d2127" },
    xaxis: { ...axis, range: xRange, nticks: Math.floor(width / 80) }, yaxis: { ...axis, range: yRange },
    shapes: allowed === null ? [] : [{
      type: "rect", xref: "paper", x0: 0, x1: 1, y0: yRange[0], y1: allowed,
      fillcolor: "#dff2e3", line: { width: 0 }, layer: "below",
    }],
    annotations: [
      ...labels(points, xRange, yRange, frame),
      title(height_title, { x: 0, y: 1, xanchor: "left", yanchor: "bottom", xshift: -l, yshift: 6 }),
      title(cost_title, { x: 1, y: 0, xanchor: "right", yanchor: "top", yshift: -20 }),
    ],
  }, { displayModeBar: false });
}

function drawAnswers(widthOf = (element) => element.clientWidth) {
  document.querySelectorAll(".answer > div").forEach((element, run) => drawAnswer(element, answers[run], widthOf(element)));
}

drawAnswers();
addEventListener("resize", () => drawAnswers());
addEventListener("beforeprint", () => drawAnswers(() => 680));
addEventListener("afterprint", () => drawAnswers());

// A chart of outcomes and forecasts, in their fan.

const INK = "#1c2430";
const BLUE = "#1f66b0";
const RED = "#a8321f";
const QUANTILE_COLOURS = [RED, "#d97706", "#7c4dbb", "#17693f"];
const GRID = { stroke: "#e9ecf1", width: 1 };
const HINT = "Point at the chart to read its values.";
const FEW_POINTS = 30;
const UNSETTLED_INTERVALS = 5; // the first rest on no evidence, and would flatten the picture

// Opaque, so that the legend shows a band as it looks among the others.
function shade(rank, count) {
  const share = count === 1 ? 0.22 : 0.14 + (0.28 * rank) / (count - 1);
  return `rgb(${[31, 102, 176].map((part) => 255 - share * (255 - part))})`;
}

// Lines with times of their own, on one axis. A line breaks where it has no row.
function align(lines) {
  const times = [...new Set(lines.flatMap((line) => line.times))].sort((a, b) => a - b);
  const columns = lines.map((line) => {
    const known = new Map(line.times.map((time, row) => [time, line.values[row]]));
    return times.map((time) => known.get(time) ?? null);
  });
  return { times, columns };
}

const isKnown = (value) => value !== null && value !== undefined;

// The rows that get a dot: all of a short line, and any that no line would reach.
function dotted(plot, line) {
  const values = plot.data[line];
  const known = [...values.keys()].filter((row) => isKnown(values[row]));
  if (known.length < FEW_POINTS) return known;
  return known.filter((row) => !isKnown(values[row - 1]) && !isKnown(values[row + 1]));
}

// `fan` has a column for each end of a band, aligned with the plot's data.
function drawFan(plot, bands, fan) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  bands.forEach((band, rank) => {
    const points = plot.data[0].map((position, row) => {
      const ends = [fan[band.lower][row], fan[band.upper][row]];
      if (ends.includes(null)) return null;
      const [lower, upper] = ends.map((end) => plot.valToPos(end, "y", true));
      return { x: plot.valToPos(position, "x", true), lower, upper };
    });
    ctx.fillStyle = shade(rank, bands.length);
    ctx.beginPath();
    points.forEach((point, row) => {
      const next = points[row + 1];
      if (point && next) {
        ctx.moveTo(point.x, point.lower);
        ctx.lineTo(point.x, point.upper);
        ctx.lineTo(next.x, next.upper);
        ctx.lineTo(next.x, next.lower);
      } else if (point && !points[row - 1]) {
        const half = 4 * devicePixelRatio; // a lone band would have no width
        ctx.rect(point.x - half, point.upper, 2 * half, point.lower - point.upper);
      }
    });
    ctx.fill();
  });
  ctx.restore();
}

// Wide enough for the lines, and for the fan from row `settled` on.
function valueRange(plot, low, high, fan, settled) {
  const [first, last] = plot.series[0].idxs;
  const ends = fan.flatMap((values) => values.slice(Math.max(first, settled), last + 1));
  const values = [low, high, ...ends].filter(isKnown);
  if (!values.length) return [0, 1];
  return uPlot.rangeNum(Math.min(...values), Math.max(...values), 0.08, true);
}

function legend(lines, bands) {
  const entry = (label, colour, height) => {
    const swatch = element("i", "");
    Object.assign(swatch.style, { background: colour, height });
    return element("span", "", swatch, label);
  };
  return element(
    "div",
    "legend quiet",
    ...lines.map((line) => entry(line.label, line.colour, "2px")),
    ...bands.map((band, rank) => entry(band.label, shade(rank, bands.length), "10px")).reverse(),
  );
}

// Dates as "3 Feb", which every reader takes the same way. See uPlot's `axis.values`.
const DAY = 86400;
const DATE_LABELS = [
  [365 * DAY, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * DAY, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [DAY, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [60, "{HH}:{mm}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
  [0.001, "{HH}:{mm}:{ss}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
];

function axes(dated) {
  const look = { stroke: "#586273", font: "12px system-ui, sans-serif", ticks: { show: false } };
  const whole = (plot, ticks) => ticks.map((tick) => (Number.isInteger(tick) ? `${tick}` : ""));
  const plain = (plot, ticks) =>
    ticks.map((tick) => tick.toLocaleString("en", { maximumSignificantDigits: 12 }));
  const width = (plot, labels) => 16 + 7 * Math.max(2, ...(labels ?? []).map((l) => l.length));
  // Ticks are no closer than the steps.
  const space = (plot, axis, min, max, pixels) => Math.max(64, (0.9 * pixels) / plot.data[0].length);
  return [
    { ...look, grid: { show: false }, space, size: 40, values: dated ? DATE_LABELS : whole },
    { ...look, grid: GRID, values: plain, size: width },
  ];
}

// Either of `history` and `rows` may be null. Their times are places in `timeline`.
function drawChart(parent, { settings, timeline, history, rows, decimals, recentSteps }) {
  const lines = [];
  if (history) lines.push({ label: "Actual", colour: INK, width: 1.3, ...history });
  if (rows) {
    lines.push({ label: "Forecast", colour: BLUE, width: 2, ...rows, values: rows.forecast });
  }
  (rows ? settings.loneQuantiles : []).forEach((column, place) => {
    const colour = QUANTILE_COLOURS[place % QUANTILE_COLOURS.length];
    const label = settings.fan[column];
    lines.push({ label, colour, width: 1, times: rows.times, values: rows.fan[column] });
  });
  const bands = rows ? settings.bands : [];
  const forecasts = rows ?? { times: [], fan: [], ahead: 0 };
  const ends = forecasts.fan.map((values) => ({ times: forecasts.times, values }));
  const { times, columns } = align([...lines, ...ends]);
  const first = Math.max(0, times.length - (recentSteps ?? times.length));
  const shown = columns.map((column) => column.slice(first));
  const fan = shown.splice(lines.length);
  const hasLongPast = forecasts.times.length - forecasts.ahead > 4 * UNSETTLED_INTERVALS;
  const settled = hasLongPast ? times.indexOf(forecasts.times[UNSETTLED_INTERVALS]) - first : 0;

  const reading = element("p", "reading quiet", HINT);
  const read = ({ cursor: { idx } }) => {
    if (!isKnown(idx)) return reading.replaceChildren(HINT);
    const values = lines
      .map((line, place) => [line.label, shown[place][idx]])
      .filter(([, value]) => isKnown(value))
      .map(([label, value]) => `${label} ${number(value, decimals)}`);
    reading.textContent = [timeline.labels[times[first + idx]], ...values].join(" · ");
  };
  const frame = element("div", "chart", legend(lines, bands));
  parent.append(frame, reading);

  const options = {
    width: frame.clientWidth,
    height: frame.clientWidth < 600 ? 220 : 290,
    padding: [10, 24, 0, 0],
    legend: { show: false },
    cursor: { y: false },
    tzDate: (seconds) => uPlot.tzDate(new Date(1000 * seconds), "Etc/UTC"),
    scales: {
      x: { time: settings.dated },
      y: { range: (plot, low, high) => valueRange(plot, low, high, fan, settled) },
    },
    axes: axes(settings.dated),
    series: [
      {},
      ...lines.map(({ colour, width }) => ({
        stroke: colour,
        width,
        points: { show: true, filter: dotted, size: 4, fill: colour },
      })),
    ],
    hooks: { drawAxes: [(plot) => drawFan(plot, bands, fan)], setCursor: [read] },
  };
  const data = [times.slice(first).map((time) => timeline.positions[time]), ...shown];
  return new uPlot(options, data, frame);
}

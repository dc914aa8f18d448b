// One series: its charts, numbers, weights and notes.

const detail = { series: null, plots: [], wholeHistory: false, width: 0 };

function facts(series, settings) {
  if (!series.scored) return "No forecast of this series has been scored yet.";
  if (series.error === null) return "Its actual values were all 0, so its error is no share of them.";
  let text = `${settings.measure}: ${errorText(series, settings)}`;
  text += `, over ${number(series.scored, 0)} past forecast${series.scored === 1 ? "" : "s"}.`;
  if (series.ratio !== null) text += ` Against ${settings.baseline}: ${change(series.ratio)}.`;
  return text;
}

function errorText({ error }, settings) {
  if (settings.isShare || error === null) return percent(error);
  return error.toLocaleString("en", { maximumSignificantDigits: 3 });
}

function showCharts({ history, rows }, timeline, series, settings) {
  const parent = byId("charts");
  const recentSteps = detail.wholeHistory ? null : settings.recentSteps;
  const common = { settings, timeline, decimals: series.decimals, recentSteps };
  const draw = (parts) => detail.plots.push(drawChart(parent, { ...common, ...parts }));
  const steps = new Set([...(history?.times ?? []), ...(rows?.times ?? [])]).size;
  byId("span").hidden = settings.recentSteps === null || steps <= settings.recentSteps;
  byId("span").textContent = detail.wholeHistory ? "Less history" : "More history";
  if (!settings.cumulative) {
    if (steps) draw({ history, rows });
    return;
  }
  if (history) draw({ history, rows: null });
  if (!rows) return;
  parent.append(element("h3", "", "Total from the first step forecast"));
  const hasOutcomes = rows.actual.some(isKnown);
  draw({ history: hasOutcomes ? { times: rows.times, values: rows.actual } : null, rows });
}

// The forecasts that lie ahead, or all of them if none does.
function showNumbers(rows, timeline, series, settings) {
  const first = rows.ahead && !settings.cumulative ? rows.times.length - rows.ahead : 0;
  const columns = [
    [settings.cumulative ? "Forecast total" : "Forecast", rows.forecast],
    ...settings.fan.map((label, place) => [label, rows.fan[place]]),
  ];
  if (rows.actual.slice(first).some(isKnown)) columns.unshift(["Actual", rows.actual]);
  const body = rows.times.slice(first).map((time, offset) => {
    const cells = columns.map(([, values]) => number(values[first + offset], series.decimals));
    const texts = [timeline.labels[time], ...cells];
    return element("tr", "", ...texts.map((text) => element("td", "", text)));
  });
  const headings = [settings.dated ? "Date" : "Step", ...columns.map(([label]) => label)];
  fillTable(byId("numbers"), headings.map((text) => element("th", "", text)), body);
  byId("numbers-count").textContent = body.length > 1 ? `${number(body.length, 0)} rows` : "";
  const box = byId("numbers").parentElement;
  box.scrollTop = rows.ahead ? 0 : box.scrollHeight; // of the past, the latest matters most
}

function showWeights(weights) {
  const largest = Math.max(...weights.map(([, weight]) => Math.abs(weight)));
  const body = weights.map(([model, weight]) => {
    const bar = element("span", "");
    bar.style.width = `${(100 * Math.abs(weight)) / largest}%`;
    if (weight < 0) bar.style.background = RED;
    const share = element("td", "", percent(weight), element("span", "meter", bar));
    return element("tr", "", element("td", "name", model), share);
  });
  fillTable(byId("weights"), [element("th", "", "Model"), element("th", "", "Weight")], body);
}

async function showSeries(series, settings) {
  detail.series = series;
  const batchId = `batch-${Math.floor(series.place / settings.batchSize)}`;
  const batch = byId(batchId) ? await unpack(batchId) : null;
  if (detail.series !== series) return; // another was chosen meanwhile
  const parts = batch?.series[series.place % settings.batchSize];

  byId("detail").hidden = false;
  byId("name").textContent = series.name;
  byId("facts").textContent = facts(series, settings);
  byId("reasons").textContent = series.reasons.join(" · ");
  byId("no-chart").hidden = Boolean(parts);
  byId("no-chart").textContent = "This series' chart was left out, to keep the file small.";
  byId("span").hidden = true;
  byId("numbers-part").hidden = !parts?.rows;
  byId("weights-part").hidden = !parts?.weights.length;
  byId("notes-part").hidden = !parts?.notes.length;
  detail.plots.splice(0).forEach((plot) => plot.destroy());
  byId("charts").replaceChildren();
  detail.width = byId("charts").clientWidth;
  if (!parts) return;

  showCharts(parts, batch.timeline, series, settings);
  if (parts.rows) showNumbers(parts.rows, batch.timeline, series, settings);
  showWeights(parts.weights);
  byId("notes").replaceChildren(...parts.notes.map((note) => element("li", "", note)));
}

function startDetail(settings) {
  byId("span").onclick = () => {
    detail.wholeHistory = !detail.wholeHistory;
    showSeries(detail.series, settings);
  };
  addEventListener("resize", () => {
    const changed = byId("charts").clientWidth !== detail.width;
    if (detail.series && changed) showSeries(detail.series, settings);
  });
}

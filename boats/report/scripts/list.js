// The table of series, and the page's start.

const PAGE_ROWS = 10;
const collator = new Intl.Collator("en", { numeric: true });

// Without case or accents, so that "cafe" finds "Café".
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function listColumns(all, settings) {
  const amount = (key) => (series, decimals) => number(series[key], decimals);
  const title = ({ name, urgency }) => element("button", urgency ? "name flagged" : "name", name);
  const columns = [
    { key: "name", title: "Series", text: title },
    { key: "level", title: "Average", text: amount("level"), style: "wide" },
    { key: "last", title: "Last actual", text: amount("last"), style: "wide" },
    { key: "next", title: "Next forecast", text: amount("next") },
    { key: "error", title: "Error", text: (series) => errorText(series, settings) },
    { key: "ratio", title: `Error against ${settings.baseline}`, text: (s) => change(s.ratio) },
    {
      key: "urgency",
      title: "Needs attention",
      text: ({ reasons }) => element("span", "bad", reasons.join(", ")),
      style: "words wide",
    },
  ];
  return columns.filter(({ key }) => all.some((series) => series[key] !== null));
}

// Series without a value come last, whichever way the table is sorted.
function sortSeries(all, key, direction) {
  all.sort((a, b) => {
    if (a[key] === null || b[key] === null) return (a[key] === null) - (b[key] === null);
    return direction * (key === "name" ? collator.compare(a.name, b.name) : a[key] - b[key]);
  });
}

function startList(all, settings) {
  const columns = listColumns(all, settings);
  const state = { key: "level", direction: -1, page: 0 };

  const filters = [
    ["All series", () => true],
    ["Needing attention", (series) => series.reasons.length],
    ...settings.reasons.map((reason) => [reason, (series) => series.reasons.includes(reason)]),
    ["With notes", (series) => series.notes],
  ].filter(([, test]) => all.some(test));
  for (const [label, test] of filters) {
    byId("filter").append(element("option", "", `${label} (${number(all.filter(test).length, 0)})`));
  }

  function heading({ key, title, style }) {
    const button = element("button", "", title);
    button.id = `sort-${key}`;
    button.onclick = () => {
      const natural = key === "name" ? 1 : -1;
      state.direction = key === state.key ? -state.direction : natural;
      state.key = key;
      sortSeries(all, key, state.direction);
      show(0);
      byId(button.id).focus();
    };
    const cell = element("th", style, button);
    if (key === state.key) {
      cell.setAttribute("aria-sort", state.direction > 0 ? "ascending" : "descending");
    }
    return cell;
  }

  // Rows of like size share their decimals, so that their digits line up.
  function row(series, place, shown) {
    const alike = shown.filter((other) => other.decimals <= series.decimals + 2);
    const decimals = Math.max(...alike.map((other) => other.decimals));
    const cells = columns.map(({ text, style }) => element("td", style, text(series, decimals)));
    const made = element("tr", series === detail.series ? "chosen" : "", ...cells);
    made.onclick = async () => {
      byId("series").querySelector(".chosen")?.classList.remove("chosen");
      made.classList.add("chosen");
      await showSeries(series, settings);
      byId("detail").scrollIntoView({ behavior: "smooth" });
    };
    return made;
  }

  function show(page) {
    state.page = page;
    const words = folded(byId("search").value).split(/\s+/);
    const [, test] = filters[byId("filter").selectedIndex];
    const found = all.filter((s) => test(s) && words.every((word) => s.folded.includes(word)));
    const first = page * PAGE_ROWS;
    const shown = found.slice(first, first + PAGE_ROWS);
    const last = first + shown.length;
    fillTable(byId("series"), columns.map(heading), shown.map(row));
    byId("position").textContent = found.length
      ? `${number(first + 1, 0)} to ${number(last, 0)} of ${number(found.length, 0)}`
      : "No series matches.";
    byId("previous").disabled = page === 0;
    byId("next").disabled = last === found.length;
  }

  byId("search").oninput = () => show(0);
  byId("filter").onchange = () => show(0);
  byId("previous").onclick = () => show(state.page - 1);
  byId("next").onclick = () => show(state.page + 1);
  sortSeries(all, state.key, state.direction);
  const opening = showSeries(all[0], settings);
  show(0);
  return opening;
}

async function start() {
  const { settings, columns } = await unpack("index");
  const all = columns.name.map((name, place) => {
    const series = { place, folded: folded(name) };
    for (const key in columns) series[key] = columns[key][place];
    return series;
  });
  startDetail(settings);
  if (all.length) await startList(all, settings);
}

start().catch((error) => {
  byId("failure").hidden = false;
  byId("failure").textContent = `This browser could not show the series (${error}).`;
});

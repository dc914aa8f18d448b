// What the page's scripts share. Text enters the page only as text nodes, never as markup.

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function fillTable(table, headings, rows) {
  const head = element("thead", "", element("tr", "", ...headings));
  table.replaceChildren(head, element("tbody", "", ...rows));
}

// The data is JSON, compressed and in base 64, so that only what is looked at gets unpacked.
function unpack(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

const NOTHING = "–";

function number(value, decimals) {
  if (value === null) return NOTHING;
  if (Math.abs(value) >= 1e15 || decimals > 12) return value.toExponential(3);
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return (value + 0).toLocaleString("en", digits); // adding 0 drops the sign of -0
}

function percent(share) {
  return share === null ? NOTHING : `${number(100 * share, Math.abs(share) < 0.1 ? 1 : 0)}%`;
}

// A ratio of two errors, in the words of `change` in wording.py.
function change(ratio) {
  if (ratio === null) return NOTHING;
  const points = Math.round(100 * Math.abs(ratio - 1));
  if (points === 0) return "the same";
  if (ratio >= 2) return `${number(ratio, 1)} times`;
  return `${points}% ${ratio < 1 ? "less" : "more"}`;
}

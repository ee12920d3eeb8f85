"use strict";

/** Text that a spreadsheet would run as a formula gets an apostrophe in front, which makes it text. */
function csvCell(value) {
  if (value === null || value === undefined) return "";
  if (typeof value !== "string") return String(value);
  const inert = /^[\s\u0000-\u001f]*[=+\-@＝＋－＠]|^[\t\r\n]/.test(value) ? `'${value}` : value;
  return `"${inert.replaceAll('"', '""')}"`;
}

function saveFile(name, type, content) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([content], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function saveCsv(name, rows) {
  const lines = rows.map((row) => row.map(csvCell).join(",") + "\r\n");
  saveFile(`${name}.csv`, "text/csv", "\ufeff" + lines.join(""));
}

/** A trace with no points, which stands in a legend for one key. */
function legendTrace({ name, colour, mark }) {
  const symbol = { box: "square", disc: "circle", ring: "circle-open", diamond: "diamond" }[mark];
  const look = symbol ? { marker: { color: colour, symbol, size: 10 } } : { line: { color: colour, dash: mark } };
  return { x: [null], y: [null], name: literal(name), mode: symbol ? "markers" : "lines", showlegend: true, ...look };
}

/** On the page a figure's title and legend are HTML. The file has to carry its own. */
async function saveSvg(name, title, scenario, { data, layout, keys }, height) {
  const figure = {
    data: [...data.map((trace) => ({ ...trace, showlegend: false })), ...keys.map(legendTrace)],
    layout: {
      ...layout,
      title: { text: `${literal(title)}<br><sup>${literal(scenario)}</sup>`, x: 0.02 },
      showlegend: keys.length > 0,
      margin: { ...layout.margin, t: 72, r: 24 },
    },
  };
  const url = await Plotly.toImage(figure, { format: "svg", width: 900, height: Math.max(height, 480) });
  saveFile(`${name}.svg`, "image/svg+xml", decodeURIComponent(url.slice(url.indexOf(",") + 1)));
}

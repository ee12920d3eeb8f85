const INK = "#1c2529";
const SOFT = "#55626a";
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: SOFT };

function baseLayout() {
  return {
    font: FONT,
    showlegend: false,
    dragmode: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff", bordercolor: SOFT, font: { ...FONT, color: INK } },
    margin: { l: 0, r: 0, t: 0, b: 0 },
  };
}

/** Over a short span, Plotly would put ticks between whole numbers. */
function wholeTicks({ digits, options }, values) {
  if (digits || options.type || options.tickvals || !values.length) return {};
  const span = Math.max(...values) - Math.min(...values);
  return span === 0 ? { tickvals: values.slice(0, 1) } : span <= 6 ? { dtick: 1 } : {};
}

function chartAxis(axis, values, look) {
  return {
    title: { text: literal(axis.title), standoff: 8, font: { size: 13 } },
    fixedrange: true,
    zeroline: false,
    separatethousands: true,
    exponentformat: "none",
    ...wholeTicks(axis, values),
    ...look,
    ...axis.options,
  };
}

function tooltipLine(field, axis) {
  const isNumber = field !== "customdata" && !["category", "date"].includes(axis.options.type);
  const value = isNumber ? `%{${field}:,.${axis.digits}f}` : `%{${field}}`;
  const title = axis.suffix ? axis.title.replace(/ \(.*\)$/, "") : axis.title;
  return `${literal(title)}: <b>${value}${axis.suffix}</b>`;
}

/** Plotly reads tags in a name, and `%{...}` in a tooltip. Scenarios and zones are named by users. */
function literal(text) {
  return text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

const literals = (values) => values?.map((value) => (typeof value === "string" ? literal(value) : value));

function whiskers(y, ranges, color) {
  const reach = (end) => ranges.map((range, i) => (range[end] === null ? null : Math.abs(range[end] - y[i])));
  return { arrayminus: reach(0), array: reach(1), symmetric: false, color, thickness: 1.2, width: 4 };
}

function chartTrace(part, { name: label, x, y, said, colour, mode, dash, symbol, ranges }) {
  const name = literal(label);
  const lines = [name, tooltipLine(said ? "customdata" : "x", part.x), tooltipLine("y", part.y)];
  const hovertemplate = `${lines.join("<br>")}<extra></extra>`;
  const points = { name, x: literals(x), y: literals(y), customdata: literals(said), hovertemplate };
  if (mode === "bars") return { type: "bar", ...points, marker: { color: colour } };
  const round = { size: x.length > 40 ? 4 : 6, symbol: dash === "solid" ? "circle" : "circle-open" };
  const marker = { color: colour, ...(symbol ? { size: 10, symbol } : round) };
  const line = { color: colour, width: 2, dash };
  const error_y = ranges ? whiskers(y, ranges, colour) : {};
  return { type: "scatter", ...points, mode, marker, line, error_y, cliponaxis: false };
}

const valuesOf = (part, axis) => part.series.flatMap((series) => series[axis]);

/** Room for the axis title and the widest tick. Plotly's own margins take many redraws to settle. */
function leftMargin(part) {
  const largest = Math.max(100, ...valuesOf(part, "y"));
  const isLog = part.y.options.type === "log";
  return 32 + 7 * (isLog ? 6 : Math.round(2 * largest).toLocaleString("en").length);
}

/** Each kind of figure has `draw`, which gives Plotly's data and layout, and `rows`, for its CSV file. */
const CHART = {
  draw: (part) => ({
    data: part.series.map((series) => chartTrace(part, series)),
    layout: {
      ...baseLayout(),
      barmode: "stack",
      bargap: 0.15,
      margin: { l: leftMargin(part), r: 18, t: 12, b: 48 },
      xaxis: chartAxis(part.x, valuesOf(part, "x"), { showgrid: false, showline: true, linecolor: SOFT, ticks: "outside" }),
      yaxis: chartAxis(part.y, [0, ...valuesOf(part, "y")], { gridcolor: "#e8edef", rangemode: "tozero", ticklabelstandoff: 5 }),
    },
  }),
  rows: (part) => [
    ["Series", part.x.title, part.y.title, ...(part.series.some((one) => one.ranges) ? ["Lowest", "Highest"] : [])],
    ...part.series.flatMap(({ name, x, y, said, ranges }) =>
      (said ?? x).map((value, i) => [name, value, y[i], ...(ranges?.[i] ?? [])]),
    ),
  ],
};

const NO_AXIS = { visible: false, fixedrange: true };

/** Bars that lie down, each under its name, which may be as long as the figure is wide. */
const RANKING = {
  draw({ names, values, notes, colour, x }) {
    const y = names.map((_, i) => -i);
    const bars = { type: "bar", orientation: "h", x: values, y, width: 0.3, marker: { color: colour } };
    const above = { x: 0, xanchor: "left", yanchor: "bottom", yshift: 2, borderpad: 0, showarrow: false };
    const customdata = literals(notes);
    return {
      data: [{ ...bars, customdata, hovertemplate: `${tooltipLine("x", x)}<br>%{customdata}<extra></extra>` }],
      layout: {
        ...baseLayout(),
        margin: { l: 6, r: 18, t: 0, b: 48 },
        xaxis: chartAxis(x, [0, ...values], { showgrid: false, showline: true, linecolor: SOFT, ticks: "outside" }),
        yaxis: { ...NO_AXIS, range: [0.5 - names.length, 0.9] },
        annotations: names.map((name, i) => ({ ...above, y: y[i] + 0.1, text: literal(name) })),
      },
    };
  },
  rows: ({ names, values, x }) => [["Name", x.title], ...names.map((name, i) => [name, values[i]])],
};

function networkLinks(part, chosen) {
  const links = part.links.filter((link) => link.chosen === chosen);
  const along = (axis) => links.flatMap(({ a, b }) => [part.trips[a][axis], part.trips[b][axis], null]);
  const line = { color: part.link_colours[chosen ? 0 : 1], width: chosen ? 3 : 0.7 };
  return { x: along("x"), y: along("y"), mode: "lines", line, hoverinfo: "skip" };
}

function networkTrips(part) {
  const column = (read) => part.trips.filter((trip) => !trip.hidden).map(read);
  return {
    x: column((trip) => trip.x),
    y: column((trip) => trip.y),
    text: column((trip) => literal(trip.label ?? "")),
    hovertext: column((trip) => trip.text),
    mode: "markers+text",
    textfont: { color: "#fff", size: 11, weight: 700 },
    marker: {
      size: column((trip) => (trip.label ? 26 : 8)),
      color: column((trip) => trip.colour),
      opacity: 1,
      line: { color: "#fff", width: 1 },
    },
    hovertemplate: "%{hovertext}<extra></extra>",
  };
}

function linkLabels({ links, trips }) {
  return links.filter((link) => link.label).map(({ a, b, label }) => ({
    x: (trips[a].x + trips[b].x) / 2,
    y: (trips[a].y + trips[b].y) / 2,
    text: literal(label),
    showarrow: false,
    bgcolor: "#fff",
  }));
}

const NETWORK = {
  draw: (part) => ({
    data: [networkLinks(part, false), networkLinks(part, true), networkTrips(part)],
    layout: { ...baseLayout(), xaxis: { ...NO_AXIS }, yaxis: { ...NO_AXIS }, annotations: linkLabels(part) },
  }),
  rows: (part) => [
    ["Trip", "Linked trip", "Saving (s)", "Chosen"],
    ...part.links.map(({ a, b, saved_s, chosen }) => [part.trips[a].id, part.trips[b].id, saved_s, chosen]),
  ],
};

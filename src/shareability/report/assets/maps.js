const METRES_PER_DEGREE = 111195;
const DATA = JSON.parse(document.getElementById("figure-data").textContent);

function unpack(text) {
  return Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
}

/** Each line of the street map as [lon, lat, lon, lat]. */
function streetLines({ lines, south, west, latStep, lonStep }) {
  const view = new DataView(unpack(lines).buffer);
  const degrees = (at) => {
    const steps = view.getUint16(at, true);
    return Number((at % 4 ? south + steps * latStep : west + steps * lonStep).toFixed(5));
  };
  return Array.from({ length: view.byteLength / 8 }, (_, i) => [0, 2, 4, 6].map((at) => degrees(8 * i + at)));
}

const STREETS = streetLines(DATA.streets);
const STRETCH = DATA.streets.lonStep / DATA.streets.latStep;

function boundsOf(lons, lats, margin) {
  const [west, east, south, north] = [lons, lats].flatMap((values) => [
    values.reduce((a, b) => Math.min(a, b), Infinity),
    values.reduce((a, b) => Math.max(a, b), -Infinity),
  ]);
  const pad = margin * Math.max(north - south, (east - west) / STRETCH, 0.002);
  const foot = 0.06 * (north - south); // room for the scale bar
  return { west: west - pad * STRETCH, east: east + pad * STRETCH, south: south - pad - foot, north: north + pad };
}

const CITY = boundsOf(STREETS.flatMap((s) => [s[0], s[2]]), STREETS.flatMap((s) => [s[1], s[3]]), 0.02);

const CITY_SHAPE = (CITY.east - CITY.west) / STRETCH / (CITY.north - CITY.south);
document.body.style.setProperty("--city-shape", Math.min(CITY_SHAPE, 2));

/** Many lines as one SVG path, which a browser draws far faster than as many paths. */
function linesShape(lines, color, width) {
  const path = lines.map(([x0, y0, x1, y1]) => `M${x0},${y0}L${x1},${y1}`).join("");
  return { type: "path", path, line: { color, width }, layer: "below" };
}

function scaleBar({ west, east, south, north }) {
  const room = (Math.max(north - south, (east - west) / STRETCH) * METRES_PER_DEGREE) / 5;
  const metres = [5, 2, 1].map((n) => n * 10 ** Math.floor(Math.log10(room))).find((length) => length <= room);
  const [x0, y] = [east - (metres / METRES_PER_DEGREE) * STRETCH, south + (north - south) * 0.01];
  const text = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
  return {
    shape: { type: "line", x0, x1: east, y0: y, y1: y, line: { color: SOFT, width: 2 } },
    label: { x: (x0 + east) / 2, y, text, showarrow: false, yanchor: "bottom" },
  };
}

/** North is up, and a metre is as long across as it is down. */
function mapLayout(bounds, shapes) {
  const { shape, label } = scaleBar(bounds);
  return {
    ...baseLayout(),
    xaxis: { visible: false, range: [bounds.west, bounds.east] },
    yaxis: { visible: false, range: [bounds.south, bounds.north], scaleanchor: "x", scaleratio: STRETCH },
    shapes: [...shapes.filter(({ path }) => path), shape],
    annotations: [label],
    dragmode: matchMedia("(pointer: fine)").matches ? "zoom" : false,
  };
}

/** Points that are not drawn, and only answer the pointer. */
function tooltips(x, y, customdata, text) {
  return { x, y, customdata, mode: "none", hovertemplate: `${text}<extra></extra>` };
}

/** The items in each class of a scale, whose `breaks` are the lowest values of all classes but the first. */
function classify(items, values, breaks) {
  const classes = Array.from({ length: breaks.length + 1 }, () => []);
  items.forEach((item, i) => classes[breaks.filter((lowest) => values[i] >= lowest).length].push(item));
  return classes;
}

const speedsOf = (part, choice) => Array.from(unpack(part.halves_km_h[choice]), (halves) => halves / 2);

const SPEEDS = {
  draw(part, choice) {
    const speeds = speedsOf(part, choice);
    const width = STREETS.length > 15000 ? 0.8 : STREETS.length > 3000 ? 1.2 : 2;
    const bold = unpack(part.bold ?? "");
    const shapes = classify([...STREETS.keys()], speeds, part.breaks).flatMap((members, key) =>
      [0, 1].map((isBold) => {
        const lines = members.filter((i) => (bold[i] ?? 0) === isBold).map((i) => STREETS[i]);
        return linesShape(lines, part.keys[key].colour, isBold ? 2.5 * width : width);
      }),
    );
    const middles = (axis) => STREETS.map((line) => (line[axis] + line[axis + 2]) / 2);
    return {
      data: [tooltips(middles(0), middles(1), speeds, `${part.choices[choice]}: <b>%{customdata} km/h</b>`)],
      layout: mapLayout(CITY, shapes),
    };
  },
  rows(part) {
    const hours = part.choices.map((_, choice) => speedsOf(part, choice));
    return [
      ["From longitude", "From latitude", "To longitude", "To latitude", ...part.choices.map((h) => `${h} (km/h)`)],
      ...STREETS.map((line, i) => [...line, ...hours.map((speeds) => speeds[i])]),
    ];
  },
};

const PLACES = {
  draw(part, choice) {
    const { values, breaks, keys } = part.scales[choice];
    const tall = (0.5 * part.cell_m) / METRES_PER_DEGREE;
    const wide = tall * STRETCH;
    const squares = part.lon.map((x, i) => {
      const y = part.lat[i];
      return `M${x - wide},${y - tall}H${x + wide}V${y + tall}H${x - wide}Z`;
    });
    const shapes = classify(squares, values, breaks).map((paths, i) => ({
      type: "path", path: paths.join(""), fillcolor: keys[i].colour, line: { width: 0 }, layer: "below",
    }));
    const counts = part.trips.map((trips, i) => [part.shared_trips[i], trips, part.shared_trips[i] / trips]);
    const text = "<b>%{customdata[0]:,}</b> of %{customdata[1]:,} trips shared (%{customdata[2]:.1%})";
    return {
      data: [tooltips(part.lon, part.lat, counts, text)],
      layout: mapLayout(CITY, [...shapes, linesShape(STREETS, "rgba(28, 37, 41, 0.16)", 0.5)]),
      keys,
    };
  },
  rows: (part) => [
    ["Longitude", "Latitude", "Trips", "Shared trips"],
    ...part.lon.map((lon, i) => [lon, part.lat[i], part.trips[i], part.shared_trips[i]]),
  ],
};

/** A zone's `rings` are lists of [lon, lat]. One with too few trips has no value, and the last key. */
const ZONES = {
  draw({ zones, scales }, choice) {
    const { values, breaks, keys } = scales[choice];
    const keyOf = (value) => (value === null ? keys.length - 1 : breaks.filter((lowest) => value >= lowest).length);
    const shapes = keys.map(({ colour }, key) => ({
      type: "path",
      path: zones.flatMap(({ rings }, i) => (keyOf(values[i]) === key ? rings : [])).map((ring) => `M${ring.join("L")}Z`).join(""),
      fillcolor: colour,
      fillrule: "nonzero",
      line: { color: "#fff", width: 0.7 },
      layer: "below",
    }));
    const column = (name) => zones.map((zone) => zone[name]);
    const texts = zones.map(({ name, text }) => `<b>${literal(name)}</b><br>${text}`);
    return { data: [tooltips(column("lon"), column("lat"), texts, "%{customdata}")], layout: mapLayout(CITY, shapes), keys };
  },
  rows: ({ zones, scales, choices }) => [
    ["Zone", ...choices],
    ...zones.map(({ name }, i) => [name, ...scales.map(({ values }) => values[i])]),
  ],
};

function stopMarkers(stops) {
  const column = (name) => stops.map((stop) => stop[name]);
  return {
    x: column("lon"),
    y: column("lat"),
    text: column("letter"),
    hovertext: column("text"),
    mode: "markers+text",
    textfont: { color: "#fff", size: 11, weight: 700 },
    marker: {
      size: stops.map((stop) => (stop.pickup ? 20 : 18)),
      symbol: stops.map((stop) => (stop.pickup ? "circle" : "square")),
      color: column("colour"),
      opacity: 1,
      line: { color: "#fff", width: 1.5 },
    },
    hovertemplate: "%{hovertext}<extra></extra>",
  };
}

const RIDE = {
  draw(part) {
    const bounds = boundsOf(part.frame.lon, part.frame.lat, 0.1);
    const paths = part.paths.map(({ lon, lat, colour, width }) => ({
      x: lon, y: lat, mode: "lines", line: { color: colour, width }, hoverinfo: "skip",
    }));
    return {
      data: [...paths, stopMarkers(part.stops)],
      layout: mapLayout(bounds, [linesShape(STREETS, "#dde3e6", 1)]),
    };
  },
  rows: (part) => [
    ["Path", "Longitude", "Latitude"],
    ...part.paths.flatMap(({ name, lon, lat }) => lon.map((x, i) => [name, x, lat[i]])),
  ],
};

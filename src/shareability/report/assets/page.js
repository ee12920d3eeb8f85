const KINDS = {
  chart: CHART,
  ranking: RANKING,
  network: NETWORK,
  speeds: SPEEDS,
  places: PLACES,
  zones: ZONES,
  ride: RIDE,
  dots: DOTS,
  grid: { rows: (part) => part.rows },
};
const FIGURES = [...document.querySelectorAll("figure")];

const partOf = (element) => DATA.parts[element.dataset.part];

/** The figure for Plotly, with its control as it now stands. */
function describe(figure) {
  const part = partOf(figure);
  const choice = Number(figure.querySelector(".choice input, .choice select")?.value ?? part.chosen ?? 0);
  return { keys: part.keys, chosen: part.choices?.[choice], ...KINDS[part.kind].draw(part, choice) };
}

function legendEntry({ name, colour, mark }) {
  const entry = document.createElement("li");
  const sample = document.createElement("i");
  sample.className = mark;
  sample.style.color = colour;
  entry.append(sample, name);
  return entry;
}

async function draw(figure) {
  const plot = figure.querySelector(".plot");
  const { data, layout, keys, chosen } = describe(figure);
  const { clientWidth: width, clientHeight: height } = plot;
  const config = { displayModeBar: false, doubleClick: "reset", showTips: true };
  await Plotly.react(plot, data, { ...layout, width, height, uirevision: width }, config);
  plot.style.setProperty("--shape", `${width} / ${height}`);
  plot.querySelectorAll(".main-svg").forEach((svg) => svg.setAttribute("viewBox", `0 0 ${width} ${height}`));
  figure.querySelector(".legend")?.replaceChildren(...keys.map(legendEntry));
  figure.querySelector("output")?.replaceChildren(chosen);
}

async function drawAll() {
  document.body.classList.toggle("narrow", matchMedia("(max-width: 50rem)").matches);
  for (const figure of FIGURES) {
    await draw(figure);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = FIGURES.length;
}

function save(button) {
  const element = button.closest("[data-part]");
  const [name, part] = [element.dataset.part, partOf(element)];
  if (button.dataset.save === "csv") return saveCsv(name, KINDS[part.kind].rows(part));
  const figure = describe(element);
  const title = element.querySelector(".choice") ? `${part.title}: ${figure.chosen}` : part.title;
  return saveSvg(name, title, part.scenario, figure, element.querySelector(".plot").clientHeight);
}

function redrawWhenWidthChanges() {
  let drawnWidth = innerWidth;
  let timer;
  addEventListener("resize", () => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (innerWidth === drawnWidth || matchMedia("print").matches) return;
      drawnWidth = innerWidth;
      drawAll();
    }, 200);
  });
}

function unfoldWhilePrinting() {
  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details:not([open])")];
    folded.forEach((details) => (details.open = true));
  });
  addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));
}

document.querySelectorAll("[data-save]").forEach((button) => button.addEventListener("click", () => save(button)));
FIGURES.forEach((figure) => figure.addEventListener("input", () => draw(figure)));
redrawWhenWidthChanges();
unfoldWhilePrinting();
drawAll();

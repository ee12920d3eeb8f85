const FRAME_MS = 150;

function dotsOf(part, frame) {
  const { south, west, latStep, lonStep } = DATA.streets;
  const view = new DataView(unpack(part.frames[frame]).buffer);
  return Array.from({ length: view.byteLength / 6 }, (_, i) => {
    const [x, y, key] = [0, 2, 4].map((at) => view.getUint16(6 * i + at, true));
    const [lon, lat] = [west + x * lonStep, south + y * latStep].map((degrees) => Number(degrees.toFixed(5)));
    return { lon, lat, key, count: part.counts?.[i] ?? 1 };
  });
}

/** Dots on the map, coloured by key. They have `counts`, which size them, or `choices`, one for each frame. */
const DOTS = {
  draw(part, frame) {
    const dots = dotsOf(part, frame);
    const most = dots.reduce((largest, dot) => Math.max(largest, dot.count), 9);
    const data = part.keys.map(({ name, colour }, key) => {
      const column = (read) => dots.filter((dot) => dot.key === key).map(read);
      const size = part.counts ? column((dot) => Math.max(18 * Math.sqrt(dot.count / most), 3)) : 4;
      return {
        x: column((dot) => dot.lon),
        y: column((dot) => dot.lat),
        customdata: column((dot) => dot.count),
        mode: "markers",
        marker: { color: colour, size, opacity: part.counts ? 0.7 : 1, line: { width: 0 } },
        hovertemplate: `${name}${part.counts ? ": <b>%{customdata:,}</b>" : ""}<extra></extra>`,
      };
    });
    return { data, layout: mapLayout(CITY, [linesShape(STREETS, "#dde3e6", 0.7)]) };
  },
  rows: (part) => [
    ["Longitude", "Latitude", "Kind", part.counts ? part.unit : "Time"],
    ...part.frames.flatMap((_, frame) =>
      dotsOf(part, frame).map((dot) => [dot.lon, dot.lat, part.keys[dot.key].name, part.choices?.[frame] ?? dot.count]),
    ),
  ],
};

/** A button that steps a figure's slider to its end. */
function addPlayButton(slider) {
  const figure = slider.closest("figure");
  const button = Object.assign(document.createElement("button"), { textContent: "Play" });
  let playing = null;
  button.addEventListener("click", async () => {
    const turn = (playing = playing ? null : {});
    button.textContent = turn ? "Pause" : "Play";
    if (turn && slider.value === slider.max) slider.value = 0;
    while (turn && turn === playing && slider.value !== slider.max) {
      slider.stepUp();
      await Promise.all([draw(figure), new Promise((resume) => setTimeout(resume, FRAME_MS))]);
    }
    if (turn === playing) [playing, button.textContent] = [null, "Play"];
  });
  figure.querySelector(".tools").prepend(button);
}

document.querySelectorAll("figure:has(.plot.dots) .choice input").forEach(addPlayButton);

const axisStyle = {
  gridcolor: "#edf0f3", linecolor: "#c5ccd4", zeroline: false, automargin: true, ticklabelstandoff: 5,
  title: { standoff: 10 },
};
const houseStyle = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#46525f" },
    colorway: palette,
    margin: { l: 10, r: 16, t: 36, b: 10 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest",
    hoverlabel: { bgcolor: "#1b2733", bordercolor: "#1b2733", font: { color: "#fff" }, align: "left" },
    xaxis: axisStyle,
    yaxis: axisStyle,
  },
};
const chartOptions = {
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

const NARROW_PIXELS = 480;
const PAPER = { width: 680, height: 890 }; // fits A4 and Letter upright, with a heading

// As a clock shows it, so that 25:10 is 01:10.
function clock(minutes) {
  return [Math.floor(minutes / 60) % 24, minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

// An axis with `clock` set holds minutes of the service day.
const clockLabels = Object.fromEntries(Array.from({ length: 72 * 60 }, (_, minute) => [minute, clock(minute)]));

function clockAxes(layout) {
  return Object.keys(layout).filter((key) => layout[key]?.clock);
}

function clockTick([low, high], width) {
  return [1, 2, 5, 10, 15, 30, 60, 120, 180, 240].find((tick) => (high - low) / tick <= width / 75) ?? 360;
}

const figureOf = new Map();
let printing = false;

// The layout that suits the room which the chart has now, by keys such as "xaxis.dtick".
function fitted(element, shown) {
  const { layout = {}, narrow = {}, paper = {} } = figureOf.get(element);
  const width = printing ? PAPER.width : element.clientWidth || PAPER.width;
  const usual = (key) => key.split(".").reduce((part, name) => part?.[name], layout) ?? null;
  const fit = Object.fromEntries(Object.keys({ ...narrow, ...paper }).map((key) => [key, usual(key)]));
  Object.assign(fit, printing ? paper : width < NARROW_PIXELS ? narrow : {}, { width });
  fit.height = Math.min(fit.height ?? layout.height ?? 380, printing ? PAPER.height : Infinity);
  const columns = fit["grid.columns"] ?? layout.grid?.columns ?? 1;
  for (const key of clockAxes(layout)) fit[`${key}.dtick`] = clockTick(shown[key].range, width / columns);
  element.style.height = `${fit.height}px`;
  return structuredClone(fit);
}

// plotly redraws before it returns, which printing needs: the browser does not wait.
function refit(element) {
  if (!element.layout) return;
  const fit = fitted(element, element.layout);
  Plotly.relayout(element, fit);
  // A legend that has lost a row is put in its place only by a second drawing.
  if (element.querySelector(".legend")) Plotly.relayout(element, { width: fit.width });
}

const resizing = new ResizeObserver((entries) =>
  requestAnimationFrame(() => {
    for (const { target } of entries) if (!printing && target.clientWidth && target.clientWidth !== target.layout?.width) refit(target);
  }),
);

function setPrinting(now) {
  printing = now;
  for (const details of document.querySelectorAll(now ? "details:not([open], .printed-as-shown)" : "details.opened-for-print")) {
    details.open = details.classList.toggle("opened-for-print", now);
  }
  for (const element of figureOf.keys()) refit(element);
  // Those that have not had their turn yet.
  if (now) for (const element of charts) if (!figureOf.has(element)) draw(element.id, figures[element.id]);
}
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));

async function draw(id, figure) {
  const element = document.getElementById(id);
  if (!figureOf.has(element)) {
    // plotly would take a swipe for a zoom. Without touches it still gets a tap, as a click.
    element.addEventListener("touchstart", (event) => event.stopPropagation(), { capture: true, passive: true });
    offerKeys(element);
    resizing.observe(element);
  }
  figureOf.set(element, figure);
  const layout = { ...structuredClone(figure.layout), template: houseStyle };
  for (const key of clockAxes(layout)) Object.assign(layout[key], { tick0: 0, tickformat: ".0f", labelalias: clockLabels, type: "linear" });
  for (const [key, value] of Object.entries(fitted(element, layout))) {
    const names = key.split("."), last = names.pop();
    if (value !== null) names.reduce((part, name) => (part[name] ??= {}), layout)[last] = value;
  }
  await Plotly.newPlot(element, figure.data, layout, chartOptions);
  // The chart is one stop for the Tab key, and its own keys do what the toolbar does.
  const skipToolbar = () => element.querySelectorAll(".modebar-btn").forEach((button) => (button.tabIndex = -1));
  skipToolbar();
  element.on("plotly_afterplot", skipToolbar);
  element.on("plotly_relayout", () => {
    const fit = fitted(element, element.layout);
    const ticks = clockAxes(element.layout).filter((key) => fit[`${key}.dtick`] !== element.layout[key].dtick);
    if (ticks.length) Plotly.relayout(element, Object.fromEntries(ticks.map((key) => [`${key}.dtick`, fit[`${key}.dtick`]])));
  });
}

const charts = [...document.querySelectorAll(".chart")].filter((element) => element.id in figures);

// One chart at a time, so that the text can be read and scrolled while the rest is drawn.
async function drawAll() {
  for (const element of charts) element.style.height = `${figures[element.id].layout?.height ?? 380}px`;
  for (const element of charts) {
    await new Promise((resume) => setTimeout(resume));
    if (!figureOf.has(element)) await draw(element.id, figures[element.id]);
  }
}

const drawn = drawAll();
drawn.then(() => setTimeout(() => (document.body.dataset.ready = "true")));

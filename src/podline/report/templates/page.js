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
  responsive: true,
  displaylogo: false,
  showTips: false,
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

function clock(minutes) {
  return [Math.floor(minutes / 60), minutes % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

// An axis with `clock` set holds minutes of the day. A date axis would not show 25:10.
const clockLabels = Object.fromEntries(Array.from({ length: 72 * 60 }, (_, minute) => [minute, clock(minute)]));

function clockTick(element, layout, key) {
  const [low, high] = layout[key].range;
  const room = element.clientWidth / (layout.grid?.columns ?? 1) / 75;
  return [1, 2, 5, 10, 15, 30, 60, 120, 180, 240].find((tick) => (high - low) / tick <= room) ?? 360;
}

async function draw(id, figure) {
  const element = document.getElementById(id);
  const layout = { ...figure.layout, template: houseStyle };
  const clocks = Object.keys(layout).filter((key) => layout[key]?.clock);
  for (const key of clocks) {
    const ticks = { tick0: 0, dtick: clockTick(element, layout, key), tickformat: ".0f", labelalias: clockLabels };
    layout[key] = { ...layout[key], ...ticks, type: "linear" };
  }
  await Plotly.newPlot(element, figure.data, layout, chartOptions);
  element.on("plotly_relayout", () => {
    const ticks = clocks
      .map((key) => [key, clockTick(element, element.layout, key)])
      .filter(([key, tick]) => tick !== element.layout[key].dtick);
    if (ticks.length) Plotly.relayout(element, Object.fromEntries(ticks.map(([key, tick]) => [`${key}.dtick`, tick])));
  });
}

// One chart at a time, so that the text can be read and scrolled while the rest is drawn.
async function drawAll() {
  const charts = [...document.querySelectorAll(".chart")].filter((element) => element.id in figures);
  for (const element of charts) element.style.height = `${figures[element.id].layout?.height ?? 380}px`;
  for (const element of charts) {
    await new Promise((resume) => setTimeout(resume));
    await draw(element.id, figures[element.id]);
  }
}

const drawn = drawAll();
drawn.then(() => setTimeout(() => (document.body.dataset.ready = "true")));

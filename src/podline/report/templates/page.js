const axisStyle = {
  gridcolor: "#edf0f3", linecolor: "#c5ccd4", zeroline: false, automargin: true, title: { standoff: 10 },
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

function heightOf(figure) {
  return (figure.layout?.height ?? 380) + "px";
}

function draw(id, figure) {
  const element = document.getElementById(id);
  element.style.height = heightOf(figure);
  return Plotly.react(element, figure.data, { ...figure.layout, template: houseStyle }, chartOptions);
}

// One chart at a time, so that the text can be read and scrolled while the rest is drawn.
async function drawAll() {
  const charts = [...document.querySelectorAll(".chart")].filter((element) => element.id in figures);
  for (const element of charts) element.style.height = heightOf(figures[element.id]);
  for (const element of charts) {
    await new Promise((resume) => setTimeout(resume));
    await draw(element.id, figures[element.id]);
  }
}

const drawn = drawAll();
drawn.then(() => setTimeout(() => (document.body.dataset.ready = "true")));

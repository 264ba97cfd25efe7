const byId = (id) => document.getElementById(id);

function offerTripViews() {
  const chart = byId("trip-chart");
  if (!chart) return;
  byId("direction").onchange = ({ target: { value } }) => {
    Plotly.restyle(chart, { visible: chart.data.map(({ meta }) => !value || !meta || meta === value) });
  };
  const buttons = [...document.querySelectorAll("#windows button")];
  buttons.forEach((button, position) => {
    button.onclick = () => Plotly.relayout(chart, { "xaxis.range": [...report.windows[position].range] });
  });
  chart.on("plotly_relayout", () => {
    const shown = String(chart.layout.xaxis.range);
    buttons.forEach((button, position) => {
      button.setAttribute("aria-pressed", String(report.windows[position].range) === shown);
    });
  });
}

function showUnit(unit) {
  const { summary, points, events } = report.units[unit];
  byId("unit").value = unit;
  byId("unit-summary").textContent = summary;
  byId("unit-events").replaceChildren(
    ...events.map(({ minute, kind, text }) => {
      const item = Object.assign(document.createElement("li"), { className: kind });
      item.append(Object.assign(document.createElement("time"), { textContent: clock(minute) }), text);
      return item;
    }),
  );

  const chart = byId("battery-chart");
  const minutes = points.map(([minute]) => minute);
  const pointAt = new Map(points.map((point) => [point[0], point]));
  const marks = chart.data.slice(2).map(({ name }) => events.filter(({ kind }) => kind === name));
  const height = ({ minute, kind }) => pointAt.get(minute)[kind === "charge" ? 1 : 2];
  Plotly.restyle(chart, {
    x: [minutes, minutes, ...marks.map((some) => some.map(({ minute }) => minute))],
    y: [points.map(([, soc]) => soc), points.map(([, , km]) => km), ...marks.map((some) => some.map(height))],
    hovertext: [null, null, ...marks.map((some) => some.map(({ minute, text }) => chartText(`${clock(minute)} ${text}`)))],
  });

  const row = { xref: "paper", x0: 0, x1: 1, y0: unit + 0.4, y1: unit + 1.6, line: { color: "#1b2733", width: 1.5 } };
  Plotly.relayout("duty-chart", { shapes: [{ type: "rect", ...row }] });
}

function chartText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
}

function offerUnits() {
  const fleet = report.units.length;
  if (!fleet) return;
  const move = (by) => showUnit((Number(byId("unit").value) + by + fleet) % fleet);
  byId("unit").onchange = () => move(0);
  byId("previous-unit").onclick = () => move(-1);
  byId("next-unit").onclick = () => move(1);
  byId("duty-chart").on("plotly_click", ({ points }) => showUnit(points[0].y - 1));
  showUnit(0);
}

function showSegment(segment) {
  const { minutes, series } = report.segments;
  byId("segment").value = segment;
  Plotly.restyle("segment-chart", { x: [minutes], y: series.map((bySegment) => bySegment[segment]) });
}

function offerSegments() {
  byId("segment").onchange = ({ target }) => showSegment(Number(target.value));
  byId("profile-chart").on("plotly_click", ({ points }) => showSegment(points[0].customdata[1]));
  showSegment(report.segments.busiest);
}

drawn.then(() => {
  offerTripViews();
  offerUnits();
  offerSegments();
});

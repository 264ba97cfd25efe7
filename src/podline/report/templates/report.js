const byId = (id) => document.getElementById(id);

function offerTripViews({ windows }) {
  const chart = byId("trip-chart");
  if (!chart) return;
  const filter = () => {
    const { value } = byId("direction");
    Plotly.restyle(chart, { visible: chart.data.map(({ meta }) => !value || !meta || meta === value) });
  };
  byId("direction").onchange = filter;
  if (byId("direction").value || chart.data.some(({ visible }) => visible === false)) filter();
  const buttons = (windows.length > 1 ? windows : []).map(({ name, range }) =>
    Object.assign(document.createElement("button"), {
      type: "button",
      textContent: name,
      onclick: () => Plotly.relayout(chart, { "xaxis.range": [...range] }),
    }),
  );
  const press = () => {
    const shown = String(chart.layout.xaxis.range);
    buttons.forEach((button, position) => button.setAttribute("aria-pressed", String(windows[position].range) === shown));
  };
  byId("windows").replaceChildren(...buttons);
  chart.on("plotly_relayout", press);
  press();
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
  const hasWay = "yaxis2" in chart.layout;
  const height = ({ minute, kind }) => pointAt.get(minute)[kind !== "charge" && hasWay ? 2 : 1];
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

function offerSegments({ segments }) {
  if (!segments) return;
  const { minutes, series, names, busiest } = segments;
  const show = (segment) => {
    byId("segment").value = segment;
    Plotly.restyle("segment-chart", { x: [minutes], y: series.map((bySegment) => bySegment[segment]) });
  };
  byId("segment").replaceChildren(...names.map((name, position) => new Option(name, position)));
  byId("segment").onchange = ({ target }) => show(Number(target.value));
  byId("profile-chart").on("plotly_click", ({ points }) => show(points[0].customdata[1]));
  show(busiest);
}

async function showLine(position) {
  const line = report.lines[position];
  for (const choice of document.querySelectorAll(".line-choice")) choice.value = position;
  // The first line's charts are among those that the page opened with.
  for (const id of Object.keys(report.lines.at(-1).figures)) {
    const figure = line.figures[id] ?? figures[id];
    byId(id).style.height = `${figure.layout.height}px`;
    await draw(id, figure);
  }
  offerTripViews(line);
  offerSegments(line);
}

function offerLines() {
  for (const choice of document.querySelectorAll(".line-choice")) choice.onchange = () => showLine(choice.value);
  const parts = [...document.querySelectorAll("[data-line]")];
  for (const part of parts) {
    part.onmouseenter = () => parts.forEach((each) => each.classList.toggle("faint", each.dataset.line !== part.dataset.line));
    part.onmouseleave = () => parts.forEach((each) => each.classList.remove("faint"));
  }
  offerTripViews(report.lines[0]);
  offerSegments(report.lines[0]);
}

drawn.then(() => {
  offerLines();
  offerUnits();
});

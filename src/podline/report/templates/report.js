const byId = (id) => document.getElementById(id);

// Kept in the browser's history, so that Back and Reload show the same. The browser would only restore the lists.
function remember(choice) {
  history.replaceState({ ...history.state, ...choice }, "");
}

// A choice made while the charts were being drawn comes first.
function chosen(name, list, count) {
  const position = Number(list?.value) || history.state?.[name];
  return position < count ? position : 0;
}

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
  const [first, last] = windows[0].range;
  const hours = [];
  for (let start = first - (first % 60); start < last; start += 60) {
    hours.push(new Option(`${clock(start)}–${clock(start + 60)}`, [start, start + 60]));
  }
  byId("hour").replaceChildren(new Option("Choose an hour", ""), ...hours);
  byId("hour").onchange = ({ target }) =>
    Plotly.relayout(chart, { "xaxis.range": target.value ? target.value.split(",").map(Number) : [first, last] });
  const press = () => {
    const shown = String(chart.layout.xaxis.range);
    byId("hour").value = hours.some(({ value }) => value === shown) ? shown : "";
    buttons.forEach((button, position) => button.setAttribute("aria-pressed", String(windows[position].range) === shown));
  };
  byId("windows").replaceChildren(...buttons);
  chart.on("plotly_relayout", press);
  press();
}

function made(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function eventItems(events) {
  return events.map(({ minute, kind, text }) => made("li", { className: kind }, made("time", {}, clock(minute)), text));
}

// Paper has no list to choose from, so it gets every block.
function fillBlockSheets() {
  const sheets = report.units.map(({ summary, events }, unit) =>
    made("div", {}, made("p", {}, made("b", {}, byId("unit").options[unit].text), `. ${summary}`), made("ol", { className: "events" }, ...eventItems(events))),
  );
  byId("block-sheets").replaceChildren(...sheets);
}

function showUnit(unit) {
  const { summary, points, events } = report.units[unit];
  byId("unit").value = unit;
  byId("unit-summary").textContent = summary;
  byId("unit-events").replaceChildren(...eventItems(events));
  remember({ unit });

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
  showUnit(chosen("unit", byId("unit"), fleet));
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
  remember({ line: position });
  // The first line's charts are among those that the page opened with.
  await Promise.all(Object.keys(report.lines.at(-1).figures).map((id) => draw(id, line.figures[id] ?? figures[id])));
  offerTripViews(line);
  offerSegments(line);
}

function offerLines() {
  const choices = [...document.querySelectorAll(".line-choice")];
  for (const choice of choices) choice.onchange = () => showLine(Number(choice.value));
  const parts = [...document.querySelectorAll("[data-line]")];
  for (const part of parts) {
    part.onmouseenter = () => parts.forEach((each) => each.classList.toggle("faint", each.dataset.line !== part.dataset.line));
    part.onmouseleave = () => parts.forEach((each) => each.classList.remove("faint"));
  }
  const position = chosen("line", choices.find(({ value }) => Number(value)), report.lines.length);
  if (position) return showLine(position);
  offerTripViews(report.lines[0]);
  offerSegments(report.lines[0]);
}

if (byId("block-sheets")) addEventListener("beforeprint", fillBlockSheets);
drawn.then(() => {
  offerLines();
  offerUnits();
});

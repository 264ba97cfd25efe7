// The keyboard in a chart: the arrow keys go from mark to mark, and show what pointing at it would.

// Rows of marks, each in the order of x. Lying bars and a heat map have rows of their own; else each trace is one.
function rowsOfMarks(element) {
  const rows = new Map();
  const add = (row, mark) => (rows.get(row) ?? rows.set(row, []).get(row)).push(mark);
  element.data.forEach((trace, curveNumber) => {
    if ((trace.visible ?? true) !== true || trace.hoverinfo === "skip" || !trace.x) return;
    const subplot = (trace.xaxis ?? "x") + (trace.yaxis ?? "y");
    if (trace.type === "heatmap") {
      for (const [yval, cells] of trace.z.entries()) {
        for (const column of cells.keys()) {
          const x = (trace.x[column] + trace.x[column + 1]) / 2;
          add(`${curveNumber} ${yval}`, { subplot, x, target: { xval: x, yval } });
        }
      }
      return;
    }
    const texts = Array.isArray(trace.hovertext) ? trace.hovertext : [];
    trace.x.forEach((x, pointNumber) => {
      if (x === null || trace.y[pointNumber] === null) return;
      if (trace.mode === "none" && texts[pointNumber] === texts[pointNumber - 1]) return; // points along one stroke
      const mark = { subplot, x: typeof x === "number" ? x : pointNumber, target: [{ curveNumber, pointNumber }] };
      if (trace.orientation === "h") add(`bars ${trace.y[pointNumber]}`, { ...mark, x: trace.base?.[pointNumber] ?? curveNumber, y: trace.y[pointNumber] });
      else add(curveNumber, mark);
    });
  });
  return [...rows.values()].map((row) => row.sort((a, b) => a.x - b.x)).sort((a, b) => a[0].y - b[0].y || 0);
}

function nearest(row, x) {
  return row.reduce((best, mark, at) => (Math.abs(mark.x - x) < Math.abs(row[best].x - x) ? at : best), 0);
}

function offerKeys(element) {
  const readout = document.querySelector("#chart-keys p");
  let place = null;

  // The row and the position in it that a key leads to; nothing if it is not one of ours.
  function moved(key, rows, [low]) {
    if (!rows[place?.row]?.[place.at]) return /^(Arrow|Page|Home|End)/.test(key) && { row: 0, at: key === "End" ? rows[0].length - 1 : nearest(rows[0], low) };
    const { row, at } = place, marks = rows[row], { x } = marks[at];
    const along = (to) => ({ row, at: Math.max(0, Math.min(marks.length - 1, to)) });
    const across = (to) => (rows[to] ? { row: to, at: nearest(rows[to], x) } : place);
    return {
      ArrowRight: () => along(at + 1),
      ArrowLeft: () => along(at - 1),
      ArrowDown: () => across(row + 1),
      ArrowUp: () => across(row - 1),
      PageDown: () => along(Math.max(at + 1, nearest(marks, x + 60))),
      PageUp: () => along(Math.min(at - 1, nearest(marks, x - 60))),
      Home: () => along(0),
      End: () => along(Infinity),
    }[key]?.();
  }

  element.tabIndex = 0;
  element.setAttribute("aria-describedby", "chart-keys-help");
  element.addEventListener("blur", () => {
    place = null;
    readout.textContent = "";
    Plotly.Fx.unhover(element);
  });
  element.addEventListener("keydown", async (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !element.data) return;
    const rows = rowsOfMarks(element), { clock: isClock, range } = element.layout.xaxis ?? {};
    const zoom = isClock ? { "+": 0.5, "=": 0.5, "-": 2, 0: 1 }[event.key] : null;
    const next = rows.length && moved(event.key, rows, isClock ? range : [-1e15]);
    if (!zoom && !next) return;
    event.preventDefault();
    if (next) place = next;
    const mark = rows[place?.row]?.[place.at];
    if (isClock && (zoom || mark.x < range[0] || mark.x > range[1])) {
      const middle = mark?.x ?? (range[0] + range[1]) / 2, half = Math.max(5, ((zoom ?? 1) * (range[1] - range[0])) / 2);
      const usual = [...figureOf.get(element).layout.xaxis.range];
      await Plotly.relayout(element, { "xaxis.range": event.key === "0" ? usual : [middle - half, middle + half] });
    }
    if (!mark) return;
    Plotly.Fx.hover(element, structuredClone(mark.target), mark.subplot);
    // Said again in plain text, for screen readers. plotly draws at most one label in 50 ms.
    setTimeout(() => {
      const texts = [...element.querySelectorAll(".hoverlayer text")].flatMap((text) => (text.querySelector(".line") ? [...text.querySelectorAll(".line")] : [text]));
      if (place) readout.textContent = texts.map(({ textContent }) => textContent).join("; ");
    }, 80);
  });
}

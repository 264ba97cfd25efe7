// The page is whole without this script, which adds finding, opening and choosing.
const blocks = [...document.querySelectorAll(".blocks details")];
const shownBlocks = () => blocks.filter((block) => !block.closest("tr").hidden);

// Tab stops at one block only, and the arrow keys do the rest; a garage has hundreds.
function stopAt(chosen) {
  for (const block of blocks) block.firstElementChild.tabIndex = block === chosen ? 0 : -1;
}

function moveFrom(block, event) {
  const shown = shownBlocks();
  const position = shown.indexOf(block);
  const target = shown[{ ArrowUp: position - 1, ArrowDown: position + 1, Home: 0, End: shown.length - 1 }[event.key]];
  if (!target) return;
  event.preventDefault();
  target.firstElementChild.focus();
}

function find(text) {
  const wanted = text.trim().toLowerCase();
  const holds = (element) => element.textContent.toLowerCase().includes(wanted);
  for (const block of blocks) {
    const rows = [...block.querySelectorAll(".listing tbody tr")];
    const matches = new Set(wanted ? rows.filter((row) => holds(row.cells[2]) || holds(row.cells[3])) : []);
    for (const row of rows) row.classList.toggle("match", matches.has(row));
    block.closest("tr").hidden = wanted !== "" && matches.size === 0;
  }
  const shown = shownBlocks();
  if (wanted && shown.length === 1) shown[0].open = true;
  document.getElementById("found").textContent = wanted ? `In ${shown.length} of ${blocks.length} blocks` : "";
  stopAt(shown[0]);
}

if (blocks.length) {
  for (const block of blocks) {
    block.firstElementChild.addEventListener("keydown", (event) => moveFrom(block, event));
    block.firstElementChild.addEventListener("focus", () => stopAt(block));
  }
  stopAt(blocks[0]);
  document.getElementById("find").addEventListener("input", (event) => find(event.target.value));
  document.getElementById("open-all").addEventListener("click", ({ target }) => {
    const open = target.getAttribute("aria-pressed") === "false";
    target.setAttribute("aria-pressed", open);
    for (const block of blocks) block.open = open;
  });
}

for (const power of document.querySelectorAll(".power")) {
  const [slider, area] = [power.querySelector("input"), power.querySelector(".plot-area")];
  const readings = slider.dataset.readings.split("|");
  const cursor = area.appendChild(Object.assign(document.createElement("div"), { className: "cursor" }));
  const show = () => {
    power.querySelector(".reading").textContent = readings[slider.value];
    slider.setAttribute("aria-valuetext", readings[slider.value]);
    cursor.style.left = `${(100 * slider.value) / readings.length}%`;
  };
  const point = (event) => {
    const box = area.getBoundingClientRect();
    slider.value = Math.floor((readings.length * (event.clientX - box.left)) / box.width);
    show();
  };
  slider.addEventListener("input", show);
  area.addEventListener("mousemove", point);
  show();
}

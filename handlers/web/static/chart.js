"use strict";

// Draws a table of levels with Plotly. Users' text never reaches Plotly, which would read it as markup.
const COLOURS = ["#1d4f91", "#c2570c", "#2b7a4b", "#7b3f98", "#8a6d00", "#55606e"];
const MARGIN = { l: 56, r: 12, t: 8, b: 36 };
const SNAP_PIXELS = 5;
const CHARTS = new WeakMap();

const instant = (text) => Date.parse(text.length > 10 ? `${text.replace(" ", "T")}Z` : text);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

class Chart {
  constructor(root) {
    this.root = root;
    this.plot = root.querySelector("[role=slider]");
    this.names = [...root.querySelectorAll("thead .figure")].map((cell) => cell.textContent);
    this.byFinger = matchMedia("(pointer: coarse)").matches;
    this.rows = [];
    this.at = -1;
    root.querySelector("figure").hidden = false;
  }

  // Also after the table has grown. A reader who was at its end stays at the end.
  async draw() {
    const isNew = !this.rows.length;
    const wasLast = this.at === this.rows.length - 1;
    this.rows = [...this.root.querySelectorAll("tbody tr")].reverse();
    this.times = this.rows.map((row) => instant(row.dataset.x));
    this.marks = this.rows.flatMap((row, at) => (row.classList.contains("marked") ? [at] : []));
    await Plotly.react(this.plot, this.traces(), this.layout(), {
      displayModeBar: false,
      responsive: true,
      showTips: false,
      showAxisRangeEntryBoxes: false,
      showAxisDragHandles: false,
      doubleClick: this.root.dataset.zoom === "address" ? "autosize" : false,
    });
    if (isNew) this.listen();
    this.read(wasLast ? this.rows.length - 1 : this.at, false);
  }

  traces() {
    const x = this.rows.map((row) => row.dataset.x);
    const lines = this.names.map((_, column) => {
      const cells = this.rows.map((row) => row.cells[column + 1]);
      return {
        x,
        y: cells.map((cell) => (cell.dataset.y ? Number(cell.dataset.y) : null)),
        text: cells.map((cell) => cell.textContent),
        mode: x.length > 70 ? "lines" : "lines+markers",
        line: { color: COLOURS[column], width: 1.6 },
        marker: { size: 4 },
        connectgaps: true,
        hoverinfo: "x+text",
      };
    });
    const dots = { x: this.marks.map((at) => x[at]), y: this.marks.map((at) => lines[0].y[at]) };
    const marker = { size: 10, color: "#fff", line: { color: COLOURS[0], width: 2 } };
    return [...lines, { ...dots, mode: "markers", marker, hoverinfo: "skip" }];
  }

  layout() {
    const [day, clock] = this.rows[0].dataset.x.split(" ");
    const asked = new URLSearchParams(location.search);
    const range = clock && asked.has("from") && asked.has("to") && ["from", "to"].map((end) => `${day} ${asked.get(end)}`);
    const spike = { showspikes: true, spikemode: "across", spikethickness: 1, spikedash: "solid", spikecolor: "#8893a2" };
    return {
      margin: MARGIN,
      font: { family: "system-ui, sans-serif", color: "#55606e" },
      showlegend: false,
      hovermode: "x",
      hoverdistance: -1,
      dragmode: this.byFinger ? false : "zoom",
      uirevision: "kept",
      xaxis: { type: "date", range: range || undefined, showgrid: false, hoverformat: clock ? "%H:%M:%S" : "%Y-%m-%d", ...spike },
      yaxis: { fixedrange: true, gridcolor: "#e3e7ec", zeroline: false, separatethousands: true, exponentformat: "none" },
    };
  }

  listen() {
    const { plot } = this;
    const point = (event) => this.read(this.nearest(event.clientX - plot.getBoundingClientRect().left));
    plot.on("plotly_hover", ({ event }) => event?.clientX && point(event));
    plot.on("plotly_click", () => this.wasTouched || this.open());
    plot.on("plotly_relayout", (change) => this.zoomed(change["xaxis.range[0]"], change["xaxis.range[1]"], change));
    for (const type of ["pointerdown", "pointermove"]) {
      plot.addEventListener(type, (event) => (this.wasTouched = event.pointerType === "touch") && point(event));
    }
    plot.addEventListener("focus", () => this.read(this.at));
    plot.addEventListener("blur", () => Plotly.Fx.unhover(plot));
    plot.addEventListener("keydown", (event) => this.pressed(event));
    for (const button of this.root.querySelectorAll("[data-step]")) {
      button.addEventListener("click", () => this.read(this.at + Number(button.dataset.step)));
    }
  }

  // The row at a distance from the left edge. A dot that is near wins, as years of days lie within a few pixels.
  nearest(left) {
    const [first, last] = this.plot.layout.xaxis.range.map(instant);
    const perPixel = (last - first) / (this.plot.clientWidth - MARGIN.l - MARGIN.r);
    const away = (at) => Math.abs(this.times[at] - first - (left - MARGIN.l) * perPixel);
    const closest = (rows) => rows.reduce((best, at) => (away(at) < away(best) ? at : best), rows[0]);
    const mark = closest(this.marks);
    return away(mark) <= SNAP_PIXELS * perPixel ? mark : closest([...this.times.keys()]);
  }

  pressed(event) {
    const { at, marks } = this;
    const to = {
      ArrowLeft: at - 1,
      ArrowDown: at - 1,
      ArrowRight: at + 1,
      ArrowUp: at + 1,
      PageUp: marks.findLast((mark) => mark < at) ?? at,
      PageDown: marks.find((mark) => mark > at) ?? at,
      Home: 0,
      End: Infinity,
    }[event.key];
    if (event.key === "Enter") this.open();
    if (to === undefined || event.altKey) return;
    event.preventDefault();
    this.read(to);
  }

  read(wanted, onPlot = true) {
    this.at = Math.max(0, Math.min(wanted, this.rows.length - 1));
    const row = this.rows[this.at];
    const link = row.querySelector("a");
    const when = element(link ? "a" : "strong", { textContent: row.cells[0].textContent, ...(link && { href: link.href, tabIndex: -1 }) });
    const values = this.names.map((name, column) => {
      const value = element("span", { className: "value", textContent: `${name} ${row.cells[column + 1].textContent || "none"}` });
      value.style.borderColor = COLOURS[column];
      return value;
    });
    const parts = [when, ...values, element("span", { className: "soft notes", textContent: row.title })];
    this.root.querySelector(".readout").replaceChildren(...parts);
    const said = parts.map((part) => part.textContent).filter(Boolean).join(", ");
    Object.assign(this.plot, { ariaValueMin: 0, ariaValueMax: this.rows.length - 1, ariaValueNow: this.at, ariaValueText: said });
    if (onPlot) Plotly.Fx.hover(this.plot, { xval: this.times[this.at] }, "xy");
  }

  open() {
    this.rows[this.at].querySelector("a")?.click();
  }

  // Days are loaded again for the period, so that the table and the files follow. A day's marks are all here already.
  zoomed(from, to, change) {
    const url = new URL(location);
    const reloads = this.root.dataset.zoom === "reload";
    if (!from && !change["xaxis.autorange"]) return;
    for (const [name, end] of Object.entries({ from, to })) {
      const text = end && new Date(instant(end)).toISOString();
      if (text) url.searchParams.set(name, reloads ? text.slice(0, 10) : text.slice(11, 19));
      else url.searchParams.delete(name);
    }
    url.hash = this.root.closest("[id]").id;
    if (reloads) location.assign(url);
    else history.replaceState(null, "", url);
  }
}

function drawChart(root) {
  if (!CHARTS.has(root)) CHARTS.set(root, new Chart(root));
  CHARTS.get(root).draw();
}

document.querySelectorAll(".chart").forEach(drawChart);
// Coming back from a period that was enlarged, the page may still be as it was left.
addEventListener("pageshow", (event) => event.persisted && location.reload());

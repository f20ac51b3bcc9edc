"use strict";

// Pin the address to the entry that is shown, so that a copied link shows the same thing for ever.
if (document.body.dataset.knownAt) {
  const url = new URL(location);
  url.searchParams.set("known_at", document.body.dataset.knownAt);
  history.replaceState(null, "", url);
}

const COLOURS = ["#1d4f91", "#2a8a7f", "#7a5fb0", "#8a6d1d", "#5b6b7d", "#b0456b"];

function draw(element) {
  const data = JSON.parse(document.getElementById("chart-data").textContent);
  const traces = data.lines.map((line, at) => ({
    name: line.name, x: line.x, y: line.y, text: line.text, meta: line.link,
    type: "scatter", mode: line.x.length > 1 ? "lines" : "markers", visible: line.shown || "legendonly",
    line: { width: at ? 1.1 : 1.8, color: COLOURS[at % COLOURS.length] },
    hovertemplate: "%{x}<br><b>%{y:,.2f}</b>" + (line.text ? "<br>%{text}" : ""),
  }));
  if (data.markers?.x.length) {
    traces.push({
      name: "Adjustments", x: data.markers.x, y: data.markers.y, text: data.markers.text, meta: data.markers.link,
      type: "scatter", mode: "markers", marker: { size: 9, symbol: "diamond", color: "#c2570c", line: { color: "#fff", width: 1 } },
      hovertemplate: "%{x}<br>%{text}<extra></extra>",
    });
  }
  const axis = { gridcolor: "#e8ebef", linecolor: "#c9cfd8", automargin: true };
  const layout = {
    margin: { l: 8, r: 8, t: 8, b: 8 }, hovermode: "closest", hoverlabel: { align: "left" },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#39424e" },
    xaxis: { ...axis, type: "date" }, yaxis: { ...axis, tickformat: ",~f" },
    showlegend: traces.length > 1, legend: { orientation: "h", y: -0.12 },
  };
  const tools = [["zoomIn2d", "zoomOut2d", "autoScale2d"]];
  Plotly.newPlot(element, traces, layout, { responsive: true, displaylogo: false, modeBarButtons: tools }).then(() => {
    element.on("plotly_click", ({ points: [point] }) => {
      if (point.data.meta) location.href = point.data.meta.replace("DAY", point.x);
    });
  });
}

const chart = document.getElementById("chart");
if (chart) draw(chart);

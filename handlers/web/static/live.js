"use strict";

// The server draws the page. This fetches it again, replaces the parts that have changed, and says when it cannot.
const drawn = new Map();

async function refresh() {
  try {
    const response = await fetch(location, { signal: AbortSignal.timeout(10000) });
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const part of document.querySelectorAll("[data-live]")) {
      const next = fresh.getElementById(part.id);
      if (drawn.get(part.id) === next.innerHTML) continue;
      drawn.set(part.id, next.innerHTML);
      const chart = part.querySelector(".chart");
      if (chart && next.querySelector(".chart")) {
        chart.querySelector("tbody").replaceWith(next.querySelector("tbody"));
      } else {
        part.replaceChildren(...next.childNodes);
      }
      part.querySelectorAll(".chart").forEach(drawChart);
    }
    document.getElementById("lost").hidden = true;
  } catch {
    document.getElementById("lost").hidden = false;
  }
  setTimeout(refresh, 2000);
}

setTimeout(refresh, 2000);

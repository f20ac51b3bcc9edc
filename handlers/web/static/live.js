"use strict";

// The server draws the page. This only fetches it again, and says when it cannot.
async function refresh() {
  try {
    const response = await fetch(location, { signal: AbortSignal.timeout(10000) });
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("day");
    document.getElementById("day").replaceChildren(...fresh.childNodes);
    document.getElementById("lost").hidden = true;
  } catch {
    document.getElementById("lost").hidden = false;
  }
  setTimeout(refresh, 2000);
}

setTimeout(refresh, 2000);

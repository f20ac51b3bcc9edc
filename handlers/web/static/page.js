"use strict";

// A browser that goes back would show what was typed beside figures that were drawn before it was.
addEventListener("pageshow", (event) => {
  if (!event.persisted && performance.getEntriesByType("navigation")[0].type !== "back_forward") return;
  for (const form of document.querySelectorAll("form:not([method=post]):not(.block)")) form.reset();
});

// A long table has hundreds of links, which the keyboard can then pass in one step.
for (const table of document.querySelectorAll(".scroll")) {
  if (table.querySelectorAll("a").length > 20) {
    const skip = Object.assign(document.createElement("button"), { className: "skip-table", textContent: "Skip this table" });
    const end = Object.assign(document.createElement("div"), { tabIndex: -1 });
    skip.addEventListener("click", () => end.focus());
    table.prepend(skip);
    table.append(end);
  }
}

// The second half of a double click on the page before must not confirm what nobody has seen.
document.querySelector(".confirm button")?.addEventListener("click", (event) => event.detail > 1 && event.preventDefault());

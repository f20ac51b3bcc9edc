"use strict";

// Pin the address to the entry that is shown, so that a copied link shows the same thing for ever.
if (document.body.dataset.knownAt) {
  const url = new URL(location);
  url.searchParams.set("known_at", document.body.dataset.knownAt);
  history.replaceState(null, "", url);
}

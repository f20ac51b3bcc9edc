"""HTML with charts: the self-contained reports, and the parts that the web view shares with them."""

from indexledger.handlers.extras import need

for _module in ("jinja2", "pygal"):
    need(_module, "an HTML page", "indexledger[web]")

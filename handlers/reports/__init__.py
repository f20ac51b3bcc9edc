"""HTML: the self-contained reports with their charts, and the parts that the web view shares with them."""

from indexledger.handlers.extras import need

need("jinja2", "an HTML page", "indexledger[web]")

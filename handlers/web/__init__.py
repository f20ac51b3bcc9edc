"""The pages and the routes. They call the same methods of `Ledger` as the command line does."""

from indexledger.handlers.extras import need

for _module in ("fastapi", "plotly", "python_multipart", "uvicorn"):
    need(_module, "the web view", "indexledger[web]")

"""The auditor's read-only view. Pages call the same queries as the command line, and hold no arithmetic."""

from indexledger.handlers.extras import need

for _module in ("fastapi", "uvicorn"):
    need(_module, "the web view", "indexledger[web]")

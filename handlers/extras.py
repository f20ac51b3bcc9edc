"""Optional libraries, imported on first use."""

from importlib import import_module
from typing import Any

from indexledger.ledger.values.errors import Refused


def need(module: str, purpose: str, requirement: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise Refused(
            f'{purpose} needs {module.partition(".")[0]}: pip install "{requirement}"', code="not_installed"
        ) from None

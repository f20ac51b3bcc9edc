"""Where the rule books differ, as values."""

"""The prices, rates, ticks or composition in a table."""

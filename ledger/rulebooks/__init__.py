"""Rule books as values: their fields, and the three that are built in."""

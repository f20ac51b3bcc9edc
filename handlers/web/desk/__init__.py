"""Writes: as routes for other systems, and as forms for an operator."""

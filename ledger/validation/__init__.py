"""Whether a write is wrong, which refuses it, or unusual, which draws a warning."""

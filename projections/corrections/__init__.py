"""Published levels against calculated ones, and the ways to settle a difference."""

"""What was quoted, and under which name."""

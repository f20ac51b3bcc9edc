"""Whether an entry is wrong, which refuses it, or doubtful, which draws a warning. Checks read only facts."""

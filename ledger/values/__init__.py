"""The vocabulary: exact numbers, calendars, compositions, notes and errors."""

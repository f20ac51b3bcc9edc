"""From rows of cells to a table with headings, dates and numbers."""

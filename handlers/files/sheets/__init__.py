"""From a file's bytes to rows of cells, with nothing interpreted yet."""

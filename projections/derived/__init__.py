"""Series that are built on other series. A kind is one function in `formulas`."""

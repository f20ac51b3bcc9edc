"""Everything that writes. Each command is one transaction: it is recorded whole, or refused whole."""

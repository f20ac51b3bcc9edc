"""How an event gets into the journal. A write is one transaction: it is recorded whole, or refused whole."""

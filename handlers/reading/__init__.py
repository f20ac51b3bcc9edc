"""What the ledger says, as known at an entry."""

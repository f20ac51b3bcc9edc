"""Records those of a vendor's values that the ledger does not hold yet."""

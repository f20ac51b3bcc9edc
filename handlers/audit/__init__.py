"""Proving, copying and restoring a ledger."""

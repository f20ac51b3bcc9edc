"""Writes that await a second signer."""

"""Reads corporate action messages, and maps them to the terms of events."""

"""The one reader that all commands share: bytes, then rows, then a table, then events or observations.

A file gives the same result as its clean twin, or is refused with the option that settles it.
"""

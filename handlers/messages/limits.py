"""Bounds on messages, far above real use."""

from indexledger.handlers.files.sheets.limits import MIB

FILE_BYTES = 32 * MIB
MT_FIELDS = 10_000
MT_DEPTH = 8
XML_DEPTH = 64
XML_ELEMENTS = 1_000_000

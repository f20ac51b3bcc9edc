"""The edition of the calculation. docs/upgrading.md lists what each one calculates differently."""

EDITION = 3
"""Rises once with each release that changes any result. Every publication and settlement records it."""


def change_of_edition(older: int) -> str:
    return f"Published under edition {older} of the calculation, which edition {EDITION} corrects"

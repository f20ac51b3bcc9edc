"""A second calculation of an index, which goes into every pack. It imports nothing of indexledger's.

It recomputes each table from the entries, and then compares the whole table, so no row can be dropped or added.
Days are ISO texts. Shares and the prices of a night are exact fractions, and levels are floats.
"""

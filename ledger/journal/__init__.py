"""The append-only, hash-chained journal and the database that holds it. The domain does not import this."""

"""The domain: events, rule books and the `Index` aggregate. Pure, apart from `ledger.journal`."""

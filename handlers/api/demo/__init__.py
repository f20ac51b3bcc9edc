"""A made-up market with every kind of action, to show the product on."""

"""Periodic reviews: universe, screens, ranking, selection and weighting (CALC 1.6), put together in `books`."""

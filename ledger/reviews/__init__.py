"""Periodic reviews: universe, screens, ranking, selection and weighting (CALC 1.6). `drawing` puts them together."""

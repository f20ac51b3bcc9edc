"""What a review would give, and how it is recorded."""

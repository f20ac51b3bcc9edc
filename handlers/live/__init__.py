"""What goes out every 15 seconds, and how it gets on record first."""

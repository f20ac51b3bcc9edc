"""The events in a file, as the user gave them."""

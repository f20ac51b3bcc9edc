"""What goes out tonight, and how it is put right."""

"""What a night does to an index. `aggregate` is the place to start."""

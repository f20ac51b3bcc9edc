"""What replays: which series a write reaches, and their calculation from there on."""

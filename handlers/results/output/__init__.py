"""Results as tables for people and as files for programs. Users' text stays text in all of them."""

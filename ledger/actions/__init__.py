"""What a corporate action does to one share. Each treatment is in the file of its name."""

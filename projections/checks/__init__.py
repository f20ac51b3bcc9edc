"""What is doubtful about the next close, and how many index points it is worth."""

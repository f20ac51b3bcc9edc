"""What is stored: the register of the journal, levels, nights and how far each series is published."""

"""What is calculated from the journal, and can be thrown away and calculated again."""

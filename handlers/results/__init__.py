"""What reads and writes return, and how it is printed. A row's fields are the columns that users see."""

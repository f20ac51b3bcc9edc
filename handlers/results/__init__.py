"""What queries and commands return. A row's fields are the columns that the command line prints."""

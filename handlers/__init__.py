"""Commands and queries, file readers, the command line and the web view."""

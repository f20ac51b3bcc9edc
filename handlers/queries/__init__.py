"""Everything that reads. The command line, the Python API and the web view all call these."""

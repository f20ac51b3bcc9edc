"""What users can ask for, with a package for each task. docs/architecture.md gives their order."""

"""The command line, and papermill. Nothing else in the package imports this."""

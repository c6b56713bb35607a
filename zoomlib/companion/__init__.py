"""What the notebooks import: plots, panels, claims and reports."""

"""The report: one content model, set as HTML and as PDF."""

"""The pages. Each draws a view of the job, and has a table of its keys."""

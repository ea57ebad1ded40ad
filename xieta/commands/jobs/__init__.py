"""The commands that fill, show and mend a job."""

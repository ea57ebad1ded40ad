"""Bringing bytes into a job: decoding them, importing files, merging jobs, rebuilding."""

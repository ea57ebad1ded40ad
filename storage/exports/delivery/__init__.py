"""From the job to the folder: a snapshot, staged files, and a manifest."""

"""Questions to the crew. One takes the page's place, so the status rows stay in sight."""

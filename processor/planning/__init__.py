"""Where to observe next, and what a target will cost."""

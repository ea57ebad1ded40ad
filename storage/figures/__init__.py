"""Pictures, drawn with matplotlib's object API: no pyplot, so no window and no global state."""

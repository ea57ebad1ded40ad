"""Finding the header, and telling which of our columns each heading means."""

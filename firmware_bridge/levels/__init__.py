"""Digital levels: their dialects, and commanding them."""

"""One reader for every table that a user brings.

bytes → `sheets` (rows of text) → `headers` (which column is which) → `body` (which rows are data)
→ `cells` (values) → `reader.Table` → `records` (the processor's value types).
"""

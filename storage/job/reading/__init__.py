"""Reading a job while it grows, at the cost of what is new."""

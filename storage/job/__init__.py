"""The job file: a journal of bytes, the crew log, and the tables decoded from them."""

"""From a job's crew log and decoded rows to its survey."""

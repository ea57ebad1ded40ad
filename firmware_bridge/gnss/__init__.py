"""From a receiver's bytes, or a solution file's rows, to epochs."""

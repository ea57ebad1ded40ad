"""A whole survey: what the crew did and the instruments saw, reduced to results."""

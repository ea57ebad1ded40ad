"""A model against control: the differences, the suspect points, and surfaces that correct it."""

"""A run: the order of the stages, and the work of each."""

"""A spot market with its futures, and the models that are fitted to the two."""

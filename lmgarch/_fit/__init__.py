"""A model and a fit as plain records. Models make them, and results and tools ask them questions."""

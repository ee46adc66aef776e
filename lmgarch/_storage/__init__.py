"""The saved form of models and results."""

"""Maximisation of a likelihood: the choice of starting values, and local optimisation from each."""

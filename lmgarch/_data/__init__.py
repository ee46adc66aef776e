"""The one way in for data: from any container, or a formula, to a checked sample and its future."""

"""The formula interface, which is in ``lmgarch.formula.api``."""

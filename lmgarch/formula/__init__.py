"""The formula interface. As in statsmodels, its functions are in the module ``api``."""

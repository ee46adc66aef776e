"""Mean equations, which turn a series into its residuals. In the code, the residuals are called ``errors``."""

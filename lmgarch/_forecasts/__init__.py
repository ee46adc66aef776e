"""What follows from a fit about later dates: forecasts, simulated paths, risk and hedge ratios."""

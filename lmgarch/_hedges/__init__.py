"""Hedge ratios that use only the past. Tomorrow's hedge and the backtest both take theirs from here."""

"""Hedge ratios that use only the past. Both `SpotFutures.hedge` and the backtest take theirs from here."""

"""Hedge ratios that use only past prices. Both `SpotFutures.hedge` and the backtest take their ratios from here.

A hedge ratio is the number of futures units to sell for each unit of spot. A *span* is the number of rows (usually
days) over which changes of price are summed before their variance is taken.
"""

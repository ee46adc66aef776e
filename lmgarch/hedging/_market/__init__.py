"""A spot market with its futures, and the models that are fitted to the two.

The files of this package pass around a market's `data`, a DataFrame by date with these columns.

spot, futures
    The prices. `futures` is that of the contract held during the period that ends on this row.
spot_prev, futures_prev
    The prices at the start of that period, for the same contract. They are NaN on the first row.
expiry, days
    That contract's last trading day, and the number of calendar days until then. They are absent without expiries.
"""

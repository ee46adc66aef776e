"""Futures contracts: their expiry dates, the rolls from one contract to the next, and trading calendars.

The files of this package share these terms.

expiry
    A contract's last trading day.
nearby
    The contract that expires next.
position
    A contract's place in the order of expiry on a given day. Position 1 is the nearby.
roll
    The move from one contract to the next. The difference between their prices is not a return.
days
    An array of dates with the type ``datetime64[D]``, which numpy's functions for business days need.
"""

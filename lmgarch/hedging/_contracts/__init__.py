"""Futures contracts: their expiry dates, the rolls from one to the next, and trading calendars."""

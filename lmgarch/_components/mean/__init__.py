"""From a series to its errors."""

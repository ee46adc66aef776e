"""Statistics and hypothesis tests that work on plain arrays and know nothing of the volatility models."""

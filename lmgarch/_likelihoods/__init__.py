"""Components put together: a log likelihood on fixed data, with its constraints."""

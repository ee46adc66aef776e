"""From errors and their variances to their covariances."""

"""What a fit says about its parameters: standard errors, profile likelihoods, tests and the bootstrap."""

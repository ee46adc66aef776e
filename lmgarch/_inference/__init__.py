"""What a fit says about its parameters: standard errors, profile likelihoods, tests and the bootstrap.

Standard errors are in covariance.py, and those of a two-step fit in two_step.py. The confidence interval for d is in
profile_interval.py. It takes its curve from profile_likelihood.py, and its critical values from critical_values.py.
The test of d = 0 is in long_memory_test.py. Whether a fit can be used at all is judged in assessment.py.
"""

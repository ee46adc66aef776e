"""A model and a fit as plain records, without their statsmodels interface.

The model classes make them. The functions for inference, forecasts, output and storage take them as arguments.
"""

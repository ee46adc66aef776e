"""Turns prices into the inputs of models: returns, daily measures of risk, and price events from trades."""

"""Plots and text tables of plain arrays and frames."""

"""From errors to their variance: a file for each family, and the parts that they share."""

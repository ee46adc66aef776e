"""This package reads dates, finds them in a table, and checks that the rows run oldest first.

A volatility model reads its data row by row, so a file that runs newest first would give a wrong fit without any
sign of trouble. The dates are found in order to catch such mistakes, and to label the results.

- ``parsing.py`` turns labels of any type or spelling into dates.
- ``time_index.py`` finds where a table keeps its dates: in the index, or in one or more columns.
- ``order.py`` defines `TimeIndex`, the result of that search, and checks the order of the dates.
- ``continuation.py`` checks that appended rows come after the sample, and extends the sample's index.
"""

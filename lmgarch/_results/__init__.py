"""This package exists only because saved files name ``lmgarch._results.storage.restore``.

The results classes are in ``lmgarch.results``.
"""

"""Kept because saved files name ``lmgarch._results.storage.restore``. The results are in ``lmgarch.results``."""

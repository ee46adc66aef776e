"""The saved form of models and results, which is used for files and for sending models to parallel workers.

An ordinary pickle names the classes of the objects in it, so it may stop opening when lmgarch, pandas or numpy
changes. This package therefore converts everything to a *state*: nested dicts, lists and tuples of Python's own
strings, numbers and bytes. To *pack* an object is to make its state, and to *unpack* a state is to make the object
again. A saved file is the pickle of a single call, ``lmgarch._results.storage.restore(state)``.

The state of a model holds the name of its class, its options and its sample. Opening a file calls the constructor with
those again. The state of results adds the estimate.

The keys of the states are the file format, so they must not be renamed. ``migration.py`` explains how to change them.

The modules, from the whole file down to its smallest parts:

- ``files.py`` writes and reads files, and ``atomic.py`` protects an existing file from a failed write.
- ``models.py``, ``estimates.py`` and ``samples.py`` pack the three main records.
- ``variables.py`` packs the Python variables that a formula names.
- ``frames.py`` packs arrays, indexes and DataFrames, ``scalars.py`` single values, and ``zones.py`` time zones.
"""

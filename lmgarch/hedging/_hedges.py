"""The path under which backtests that were pickled by an earlier release name their `Hedges`."""

from lmgarch.hedging._profits import Hedges

__all__ = ["Hedges"]

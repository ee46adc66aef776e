"""Hedging a spot position with futures: tomorrow's hedge, and backtests of hedging strategies.

Users start from `lmgarch.SpotFutures`, which holds a market's prices. Its method ``hedge`` gives the hedge for the next
period, and `backtest` compares strategies on past data. A hedge ratio is the number of futures units to sell for each
unit of spot. docs/futures.md and docs/hedging.md explain the methods.

Where each thing is computed:

=========================================================  ===========================================================
Expiries, holidays, rolls and ``lmgarch.roll_futures``     ``_contracts/``
``SpotFutures``, and the alignment of its two series       ``_market/spot_futures.py``, ``_market/alignment.py``
The tests of cointegration                                 ``_market/cointegration.py``
The data and formulas of a market's two models             ``_market/model_data.py``, ``_market/equations.py``
Tomorrow's hedge, and the contract to hold                 ``_market/next_hedge.py``, ``_market/next_contract.py``
Least-squares and EWMA ratios                              ``_ratios/model_free.py``
A fitted model's minimum-variance ratio                    ``lmgarch/_forecasts/hedge_ratios.py``
That ratio on a market's rows, in futures units            ``_ratios/from_model.py``
The recommended hedge, which weights several estimates     ``_ratios/combined.py``
The backtest, its refits, and each strategy's ratios       ``_backtest.py``, ``_strategies.py``, ``_target_ratios.py``
Hedged returns, costs, and the test of variances           ``_profits.py``
The tables and plots of a backtest                         ``_study.py``
=========================================================  ===========================================================

A fitted model's ratio is computed from its covariance forecasts. That code lies in a lower layer, outside this package,
because the ``hedge_ratio`` method of the results uses it too.
"""

from lmgarch.hedging._backtest import backtest
from lmgarch.hedging._market.cointegration import Cointegration
from lmgarch.hedging._market.next_hedge import RecommendedHedge
from lmgarch.hedging._study import Study

__all__ = ["Cointegration", "RecommendedHedge", "Study", "backtest"]

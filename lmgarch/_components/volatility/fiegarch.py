"""FIEGARCH: the recursion of EGARCH, with its news fractionally integrated."""

from lmgarch._components.parameters import Layout
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.egarch import EGARCHVolatility


def fiegarch(layout: Layout, setting: Setting) -> Volatility:
    return EGARCHVolatility(layout, setting.with_news(), setting.truncation)

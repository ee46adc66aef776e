"""The fractionally integrated APARCH model of Tse (1998)::

    sigma^delta[t] = omega / (1 - beta(1)) + lambda(L) (|e[t]| - gamma e[t])^delta
    lambda(L) = 1 - (1 - phi(L)) (1 - L)^d / (1 - beta(L))

The model combines parts of two other families. From APARCH it takes the *level* ``sigma^delta`` on the left side, and
the *news* ``(|e| - gamma e)^delta``, which is the function of the last shock that drives the level. From FIGARCH it
takes the *memory*, which is the filter ``lambda(L)`` from news to the level. See ``aparch.py`` and ``figarch.py``.
"""

from lmgarch._components.parameters import Layout
from lmgarch._components.volatility.aparch import PowerNews
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.figarch import LongMemory
from lmgarch._components.volatility.power_family import PowerFamily


def fiaparch(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of FIAPARCH, and add its parameters to the layout."""
    memory = LongMemory(
        layout, setting.arch, setting.garch, setting.truncation, rule=setting.constraints, power_news=True
    )
    return PowerFamily(layout, setting, memory, PowerNews(layout))

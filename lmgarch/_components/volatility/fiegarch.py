"""The fractionally integrated EGARCH model of Bollerslev and Mikkelsen (1996)::

    (1 - beta(L)) log sigma^2[t] = omega + (1 - L)^-d (1 + psi(L)) g[t]
    g[t] = sum_j alpha_j (|z[t-j]| - E|z|) + sum_j gamma_j z[t-j]

As in EGARCH, the *level* on the left side is ``log sigma^2``. The *news* terms, which are the functions of the last
shock that drive the level, are ``|z| - E|z|`` and z. FIEGARCH integrates their effect g fractionally, so that it decays
hyperbolically. One class in ``egarch.py`` computes both models.
"""

from lmgarch._components.parameters import Layout
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.egarch import EGARCHVolatility


def fiegarch(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of FIEGARCH, and add its parameters to the layout."""
    setting.require_news()
    return EGARCHVolatility(layout, setting, truncation=setting.truncation)

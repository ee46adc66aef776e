"""FIAPARCH: the news of APARCH, passed through the memory of FIGARCH."""

from lmgarch._components.parameters import Layout
from lmgarch._components.volatility.aparch import PowerNews
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.figarch import LongMemory
from lmgarch._components.volatility.power_family import PowerFamily


def fiaparch(layout: Layout, setting: Setting) -> Volatility:
    memory = LongMemory(layout, setting.arch, setting.garch, setting.truncation, setting.constraints, power_news=True)
    return PowerFamily(layout, setting, memory, PowerNews(layout))

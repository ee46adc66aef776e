"""The long memory of FIGARCH, with its weights, which FIAPARCH and HYGARCH share."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy.signal import lfilter

from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.fractional_term import NO_D, D, FractionalTerm
from lmgarch._components.volatility.garch import GARCH_STARTS
from lmgarch._components.volatility.memory import BETA, OMEGA, Drive, History, Memory
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node, negative, power, product, remainder, scalar, total
from lmgarch._filters.convolution import Convolution
from lmgarch._filters.fractional import difference, difference_weights
from lmgarch._filters.linear import NO_LAGS, Lags, arma_recursion, run_filter, shifted
from lmgarch._utils.types import Array

RULES = ("exact", "bollerslev-mikkelsen", "baillie")
# Starting (phi, d, beta), in order of merit.
_LONG_STARTS = ((0.2, 0.4, 0.5), (0.98, 0.1, 0.95), (0.9, 0.15, 0.85), (0.1, 0.85, 0.85))
_RARE_LONG_STARTS = ((0.02, 0.98, 0.97), (0.997, 0.002, 0.985), (0.0, 0.2, 0.1), (-0.8, 0.9, 0.0), (0.9, 0.0, 0.0))


class LongMemory(Memory):
    """``level = omega / (1 - beta(1)) + lambda(L) news``, cut off after `truncation` lags."""

    d: int

    def __init__(
        self,
        layout: Layout,
        arch: Sequence[int],
        garch: Sequence[int],
        truncation: int,
        rule: str,
        omega: Parameter = OMEGA,
        own_d: bool = True,
        power_news: bool = False,
    ) -> None:
        """Without `own_d`, the caller sets the position `d` afterwards. `power_news` marks the memory of FIAPARCH."""
        if rule != "exact" and max([1, *arch, *garch]) > 1:
            raise ValueError(f"constraints={rule!r} is defined up to order (1, d, 1) only. Use constraints='exact'.")
        if truncation < max([1, *arch, *garch]):
            raise ValueError(f"truncation={truncation} is below the model's order. Raise it.")
        self.prefix, self.truncation, self.rule = layout.prefix, truncation, rule
        self.omega = layout.add(omega)
        self.d = layout.add(D) if own_d else -1
        self.nests_aparch = power_news and rule == "exact" and tuple(arch) == (1,)
        search = (0.0 if rule == "baillie" else MARGIN - 1, 1 - MARGIN)
        highest = 2.0 if self.nests_aparch else 1.0  # see `ShortMemoryEdge`
        self.arch = layout.add_lags(Parameter("phi", -1.0, highest, search=search), arch)
        self.beta = layout.add_lags(BETA, garch)
        self._latest: tuple[list[float], Node] | None = None

    @property
    def positions(self) -> tuple[int, ...]:
        return (*super().positions, self.d)

    def _series(self, theta: Array, lags: int) -> Node:
        """The coefficients of the fractional factor."""
        return difference(theta, self.d, lags)

    def _amplitude(self, theta: Array) -> float:
        return 1.0

    def other_starts(self) -> Values:
        return {}

    def weights(self, theta: Array) -> Node:
        # The constraints and the likelihood ask for the same weights, one after the other.
        key, latest = [theta[at] for at in self.positions[1:]], self._latest
        if latest is None or latest[0] != key:
            latest = self._latest = (key, self._weights(theta, self.truncation))
        return latest[1]

    def _weights(self, theta: Array, lags: int) -> Node:
        return arch_weights(theta, self._series(theta, lags), self.arch, self.beta)

    def expansion(self, theta: Array, lags: int) -> tuple[Array, Array]:
        return np.append(0.0, self._weights(theta, max(lags, self.arch.order, self.beta.order)).value), np.ones(1)

    def news_total(self, theta: Array) -> float:
        factor = 1 - self._amplitude(theta) * (theta[self.d] > NO_D)  # the fractional one, at L = 1
        return 1 - self.beta.total(theta) - (1 - self.arch.total(theta)) * factor

    def fractional_terms(self) -> list[FractionalTerm]:
        phi = self.arch.positions[0] if self.arch.lags == (1,) else None
        is_restricted = self.rule != "exact"
        return [
            FractionalTerm(self.d, (self.arch, self.beta), is_calibrated=True, is_restricted=is_restricted, phi=phi)
        ]

    def intercept(self, theta: Array) -> Node:
        gain = 1 / (1 - self.beta.total(theta))
        value = theta[self.omega] * gain
        return scalar(value, [(self.omega, gain), *((beta, value * gain) for beta in self.beta.positions)])

    def level(self, theta: Array, history: History, drive: Drive = None) -> Node:
        terms = [Convolution(self.weights(theta), history.news, history.news_before), self.intercept(theta)]
        if drive is not None:
            before = product(drive[1], power(remainder(theta, self.beta.positions), -1.0))
            terms.append(arma_recursion(theta, drive[0], drive[0], NO_LAGS, self.beta, (before, before)))
        return total(*terms)

    def response(self, theta: Array) -> tuple[float, Array, Array]:
        return self.intercept(theta).value[0], np.append(0.0, self.weights(theta).value), np.ones(1)

    def coefficients(self, theta: Array, order: int) -> dict[str, Node]:
        return {"omega": self.intercept(theta), "lambda.L{}": self.weights(theta)}

    def edges(self) -> list[ShortMemoryEdge]:
        return [ShortMemoryEdge(self.d, self.arch.positions[0])] if self.nests_aparch else []

    def _room_for_phi(self, theta: Array, expected_news: Callable[[], Node]) -> Node:
        """It is negative if phi exceeds one, unless the model is then a stationary APARCH."""
        if theta[self.d] == 0 and (news := expected_news()).value[0] < 1:
            rest = remainder(theta, self.beta.positions)
            alpha = total(rest, negative(remainder(theta, self.arch.positions)))
            return total(rest, negative(product(alpha, news)))
        return remainder(theta, self.arch.positions)

    def constraints(self, theta: Array, expected_news: Callable[[], Node]) -> list[Constraint]:
        if self.rule == "exact":
            result = [Constraint(self.prefix + "lambda.L{}", self.weights(theta)), *self._beta_below_one(theta)]
            if self.nests_aparch:
                result.append(Constraint(self.prefix + "persistence", self._room_for_phi(theta, expected_news)))
            return result
        d, phi, beta = theta[self.d], self.arch.total(theta), self.beta.total(theta)
        # Each row: the condition, its slack, and the slack's derivatives in d, phi and beta.
        rows = [("beta <= d + phi", d + phi - beta, 1.0, 1.0, -1.0)]
        if self.rule == "baillie":
            rows.append(("phi <= (1 - d) / 2", (1 - d) / 2 - phi, -0.5, -1.0, 0.0))
        else:
            second = beta * (phi - beta + d) - d * (phi - (1 - d) / 2)
            rows.append(("phi <= (2 - d) / 3", (2 - d) / 3 - phi, -1 / 3, -1.0, 0.0))
            rows.append(("lambda.L2", second, beta - phi + 0.5 - d, beta - d, phi + d - 2 * beta))
        groups = ((self.d,), self.arch.positions, self.beta.positions)
        return [
            Constraint(
                self.prefix + name,
                scalar(slack, [(at, slope) for group, slope in zip(groups, slopes, strict=True) for at in group]),
            )
            for name, slack, *slopes in rows
        ]

    def special_cases(self) -> list[SpecialCase]:
        # Near the maximum with a middling d, nothing tells how well plain GARCH does.
        garch = (
            [SpecialCase({self.d: 0.0}, always=True, short_memory=True)] if self.arch and self.rule == "exact" else []
        )
        return garch + super().special_cases()

    def starts(self, fixed: Values, rare: bool = False) -> Iterator[Values]:
        triples: Sequence[tuple[float, float, float]] = _LONG_STARTS
        if rare:
            triples = _RARE_LONG_STARTS
        elif fixed.get(self.d, 1.0) < 0.05:
            triples = [(alpha + beta, 0.0, beta) for alpha, beta in GARCH_STARTS]
        elif self._absent(self.beta, fixed):
            triples = [(0.0, 0.25, 0.0), (-0.3, 0.45, 0.0), (0.3, 0.05, 0.0)]
        elif self._absent(self.arch, fixed):
            triples = [(0.0, 0.45, 0.35), (0.0, 0.15, 0.05), (0.0, 0.9, 0.85)]
        for phi, d, beta in triples:
            own = {**self._dynamics(phi, beta), self.d: d, **self.other_starts()}
            start = {at: fixed.get(at, value) for at, value in own.items()}
            phi, beta = (sum(start[at] for at in terms.positions) for terms in (self.arch, self.beta))
            rest = min(max(1 - _total_weight(start[self.d], phi, beta, self.truncation), 0.02), 1.0)
            yield {**start, self.omega: rest * (1 - beta)}


def first_order_weights(d: float, phi: float, beta: float, lags: int) -> Array:
    """Those of FIGARCH(1, d, 1) from lag 1, without derivatives."""
    return -lfilter([1.0, -phi], [1.0, -beta], difference_weights(d, lags + 1))[1:]


@lru_cache(maxsize=256)
def _total_weight(d: float, phi: float, beta: float, lags: int) -> float:
    return first_order_weights(d, phi, beta, lags).sum()


def arch_weights(theta: Array, series: Node, phi: Lags, beta: Lags) -> Node:
    """From lag 1, the coefficients of ``1 - (1 - phi(L)) series(L) / (1 - beta(L))``.

    `series` must have no parents. Nor has the result, which makes its derivatives cheap to use again.
    """
    denominator = beta.polynomial(theta, -1.0)
    inner = run_filter(np.ones(1), denominator, np.array([series.value, *[row for _, row in series.partials]]))
    outer = -inner
    for lag, position in phi.terms():
        outer[:, lag:] += theta[position] * inner[:, :-lag]
    partials = [(position, row[1:]) for (position, _), row in zip(series.partials, outer[1:], strict=True)]
    partials += [(position, shifted(inner[0], lag - 1)[:-1]) for lag, position in phi.terms()]
    if beta:
        twice = run_filter(np.ones(1), denominator, outer[0])
        partials += [(position, shifted(twice, lag - 1)[:-1]) for lag, position in beta.terms()]
    return Node(outer[0, 1:], partials=partials)


def figarch(layout: Layout, setting: Setting) -> Volatility:
    memory = LongMemory(layout, setting.arch, setting.garch, setting.truncation, setting.constraints)
    return PowerFamily(layout, setting, memory, SquaredNews(layout))

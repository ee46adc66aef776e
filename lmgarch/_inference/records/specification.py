"""A model on its sample, as a plain record without the statsmodels interface.

Each public model class holds a `Specification`. Lower layers cannot import those classes, so they know a model only as
a `Specified`, and reach it through the functions at the end of this file.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from lmgarch._components.parameters import Values
from lmgarch._data.dates.parsing import row_label
from lmgarch._data.sample import REALIZED_KEY, Sample
from lmgarch._inference.cov_type import CovType
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.given_values import as_vector, by_name, check_domains
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.leverage import unbounded_row
from lmgarch._optimize.estimator import Estimator
from lmgarch._optimize.problem import Point, Problem
from lmgarch._utils.messages import listed, warn
from lmgarch._utils.types import Array, Labelled, Options, Params

L = TypeVar("L", bound=Likelihood, covariant=True)


MEASURE_MISMATCH_MESSAGE = (
    "Only some of these likelihoods cover a realised measure, so they cannot be compared. Set llf_returns beside "
    "the others' llf, or compare their forecasts with lmgarch.batch.compare."
)


@dataclass(frozen=True)
class Specification(Generic[L]):
    """A likelihood with the sample that it was made from.

    Attributes
    ----------
    options
        The checked arguments of the model's constructor. With another sample, they make the same model on it.
    title, settings
        The family with its orders, and the labelled lines that describe the model in a summary.
    cov_labels
        A label for each pair of series, such as "cov". A model of one series has none.
    """

    sample: Sample
    likelihood: L
    options: Options
    title: str
    settings: Sequence[tuple[str, str]]
    cov_labels: Sequence[str] = ()

    @cached_property
    def labels(self) -> list[str]:
        """The name of each series."""
        return [equation.name for equation in self.sample.equations]

    @cached_property
    def names(self) -> list[str]:
        """The name of each parameter."""
        return [parameter.name for parameter in self.likelihood.parameters]

    def loglikeobs(self, theta: Array) -> Array:
        """The log likelihood of each row. It is minus infinity where the model is not defined."""
        with np.errstate(all="ignore"):
            try:
                value = self.likelihood.loglike(theta).value
            except (ValueError, ArithmeticError):  # a shape parameter outside its range
                value = np.full(self.sample.nobs, np.nan)
        return np.where(np.isnan(value), -np.inf, value)

    def require_defined(self, theta: Array) -> None:
        """Raise an error that names the first date at which the likelihood is not finite, if there is one."""
        finite = np.isfinite(self.loglikeobs(theta))
        if not finite.all():
            raise ValueError(
                self.likelihood.undefined_message.format(row_label(self.sample.index, int(finite.argmin())))
            )

    def require_bounded(self, fixed: Values) -> None:
        """Raise an error if dummy variables let the likelihood rise without limit."""
        if found := unbounded_row(self.likelihood, list(fixed)):
            row, dummy = found
            raise ValueError(
                f"The likelihood is unbounded: the dummy {self.names[dummy]!r} gives "
                f"{row_label(self.sample.index, row)} a variance of its own, and the mean fits that row exactly, so "
                "the variance can fall to zero. Keep the dummy in one equation, or lag it in the variance."
            )

    def admissible(self, params: Params) -> tuple[Array, list[str]]:
        """Return the user's parameters as a vector, and the names of up to three constraints that they break.

        A value outside the range of its own parameter raises an error.
        """
        theta = as_vector(params, self.names)
        check_domains(dict(enumerate(theta)), self.likelihood.parameters)
        problem = Problem(self.likelihood, {})
        with np.errstate(all="ignore"):
            point = Point(problem, problem.coordinates(theta), theta)
            broken = np.flatnonzero(point.slack < -1e-8)
        return theta, [point.constraint_name(row) for row in broken[:3]]

    def given_values(self, params: Params) -> Array:
        """Check parameters that are to be used without fitting. A warning names any constraint that they break."""
        theta, broken = self.admissible(params)
        self.require_defined(theta)
        if broken:
            warn(f"These parameters break the constraint on {listed(broken)}, so forecasts may misbehave.")
        return theta

    def fixed_values(self, constraints: Mapping[str, float]) -> Values:
        """Check the argument of ``fit_constrained``, and return its values by position."""
        fixed = by_name(constraints, self.names)
        check_domains(fixed, self.likelihood.parameters)
        if not len(Problem(self.likelihood, fixed).free):
            raise ValueError("Every parameter is fixed, so there is nothing to fit. Use filter(params).")
        return fixed

    def output(self, frame: pd.DataFrame) -> Labelled:
        """A result as users expect it: a Series if it has one column, and an array if their data had no labels."""
        result = frame if frame.shape[1] > 1 else frame.iloc[:, 0]
        return result if self.sample.labelled else result.to_numpy(copy=True)

    def same_data(self, other: "Specification[Likelihood]") -> bool:
        """Whether the two models explain the same values, in any order of the series."""
        mine, theirs = (sorted(item.y.tobytes() for item in spec.sample.generated) for spec in (self, other))
        return mine == theirs

    def differs_in_measure(self, other: "Specification[Likelihood]") -> bool:
        """Whether both models are of the same series, but only one of them also explains a realised measure."""
        return (REALIZED_KEY in self.sample.extras) != (
            REALIZED_KEY in other.sample.extras
        ) and self.labels == other.labels


class Specified(Generic[L]):
    """A model, as the layers below the models know it. Its constructor takes a `Sample` and its own options."""

    _spec: Specification[L]

    def _estimate(self, estimator: Estimator, fixed: Values, cov: CovType, disp: bool) -> Estimate:
        """Estimate the parameters that are not `fixed`."""
        raise NotImplementedError

    def _default_estimator(self) -> Estimator:
        return Estimator()


S = TypeVar("S", bound=Specified[Likelihood])


def specification(model: Specified[L]) -> Specification[L]:
    """The private record of a model."""
    return model._spec


def default_estimator(model: Specified[Likelihood]) -> Estimator:
    """The estimator that ``model.fit()`` uses when it is given no arguments."""
    return model._default_estimator()


def estimated(model: Specified[Likelihood], estimator: Estimator, fixed: Values) -> Estimate:
    """The model's estimates, without any of the warnings that ``fit`` gives."""
    return model._estimate(estimator, fixed, CovType("robust"), disp=False)


def on_sample(model: S, sample: Sample) -> S:
    """The same model on other data."""
    model_class: Callable[..., S] = type(model)
    return model_class(sample, **specification(model).options)

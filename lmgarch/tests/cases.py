"""One small case of every public model, for the tests that all of them must pass."""

from dataclasses import dataclass, field

import lmgarch as lg


@dataclass(frozen=True)
class Case:
    """A model class with its options, which can be created from the columns of ``data.simulated()``.

    Attributes
    ----------
    left
        The columns on the left sides of the equations. The regressor in each mean is the column ``x``.
    extras
        The options that refer to data. Each has a pair: its value for ``from_formula``, and a function that takes the
        DataFrame and returns its value for the constructor.
    approximation
        The relative amount by which analytic forecasts may miss, where docs/forecasts.md calls them inexact.
    """

    family: type
    options: dict = field(default_factory=dict)
    left: tuple = ("r",)
    extras: dict = field(default_factory=dict)
    approximation: float = 0.0

    @property
    def generated(self):
        """The columns that the model describes."""
        return [*self.left, "rv"] if "realized" in self.extras else list(self.left)

    def formula(self, frame):
        """Create the model with ``from_formula``."""
        formulas = [f"{name} ~ x" for name in self.left]
        extras = {name: pair[0] for name, pair in self.extras.items()}
        return self.family.from_formula(formulas if len(formulas) > 1 else formulas[0], frame, **self.options, **extras)

    def arrays(self, frame):
        """Create the same model with its constructor."""
        extras = {name: pair[1](frame) for name, pair in self.extras.items()}
        return self.family(frame[list(self.left)], frame[["x"]], **self.options, **extras)


TWO = ("r", "q")
THREE = ("r", "q", "p")
EVENTS = ("magnitude", "duration")
VARIANCE = {"variance": ("~ m", lambda frame: frame[["m"]])}
MATURITY = {"maturity": ({"q": "m"}, lambda frame: {"q": frame["m"]})}
VARIANCES = {"variance": ({"q": "~ m"}, lambda frame: {"q": frame[["m"]]})}
REALIZED = {"realized": ("rv", lambda frame: frame["rv"])}
SHORT = {"truncation": 100}  # A short fractional filter keeps the tests fast.

CASES = {
    "GARCH": Case(lg.GARCH, {"ma": 1}),
    "GARCH in mean": Case(lg.GARCH, {"in_mean": "variance"}, extras=VARIANCE, approximation=0.02),
    "IGARCH": Case(lg.IGARCH, {"dist": "ged"}),
    "GJRGARCH": Case(lg.GJRGARCH, {"dist": "skewt"}),
    "APARCH": Case(lg.APARCH, {"dist": "skewt"}),
    "EGARCH": Case(lg.EGARCH, {"dist": "t"}, extras=VARIANCE),
    "FIGARCH": Case(lg.FIGARCH, {"dist": "ged", "ar": 1}),
    "FIAPARCH": Case(lg.FIAPARCH, {"dist": "t"}),
    "HYGARCH": Case(lg.HYGARCH, {"fractional_mean": True}),
    "FIEGARCH": Case(lg.FIEGARCH, SHORT),
    "FIEGARCH psi": Case(lg.FIEGARCH, {"psi": 1, "garch": 0, **SHORT}),
    "FIGARCH fourier": Case(lg.FIGARCH, {"fourier": 1, "arch": 0, **SHORT}),
    "ComponentGARCH": Case(lg.ComponentGARCH, {"dist": "t"}, extras=VARIANCE),
    "RealizedGARCH": Case(lg.RealizedGARCH, {"dist": "t", "ar": 1}, extras=REALIZED),
    "RealizedFIGARCH": Case(lg.RealizedFIGARCH, {"arch": 0, **SHORT}, extras=REALIZED | VARIANCE),
    "ARFIMA": Case(lg.ARFIMA, {"ar": 1}),
    "ARFIMA exact": Case(lg.ARFIMA, {"ma": 1, "likelihood": "exact"}),
    "BivariateGARCH": Case(lg.BivariateGARCH, {"dist": "t"}, TWO, MATURITY),
    "BivariateFIGARCH": Case(lg.BivariateFIGARCH, {"ma": {"q": 1}, "common_d": True, **SHORT}, TWO),
    "BivariateFIAPARCH": Case(lg.BivariateFIAPARCH, {"covariance": "constant", "arch": 0, **SHORT}, TWO),
    "MultivariateGARCH": Case(lg.MultivariateGARCH, {"covariance": "dcc", "dist": "t"}, THREE),
    "MultivariateFIGARCH": Case(lg.MultivariateFIGARCH, {"covariance": "constant", "arch": 0, **SHORT}, THREE),
    "MultivariateFIAPARCH": Case(lg.MultivariateFIAPARCH, {"covariance": "dcc", "arch": 0, **SHORT}, TWO),
    "BEKK": Case(lg.BivariateGARCH, {"covariance": "bekk", "dist": "t"}, TWO, MATURITY),
    "ADCC": Case(lg.BivariateGARCH, {"covariance": "adcc"}, TWO),
    "BivariateGARCH variance": Case(lg.BivariateGARCH, {"covariance": "diagonal"}, TWO, VARIANCES),
    "DurationMagnitude": Case(lg.DurationMagnitude, {}, EVENTS),
    "DurationMagnitude innovation": Case(lg.DurationMagnitude, {"driver": "innovation"}, EVENTS, approximation=0.035),
    "DurationMagnitude fractional": Case(lg.DurationMagnitude, {"fractional": True, "garch": 0, **SHORT}, EVENTS),
    "LogACD": Case(lg.LogACD, {}, ("duration",)),
}
CASES = {name.replace(" ", "_"): case for name, case in CASES.items()}

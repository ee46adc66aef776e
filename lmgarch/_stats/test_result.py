"""The record that the package's own hypothesis tests return."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class TestResult:
    """The outcome of a hypothesis test.

    Attributes
    ----------
    null : str
        The null hypothesis.
    statistic, pvalue : float
        The test statistic and its p-value. A large statistic rejects the null hypothesis.
    critical_values : dict
        The values above which the statistic rejects, under the keys ``"1%"``, ``"5%"`` and ``"10%"``.
    details : dict
        Settings and further figures, which depend on the test.

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> test = lg.longmemory.modified_rs(x)
    >>> test.null, round(test.critical_values["5%"], 2)
    ('short memory', 1.75)
    """

    __test__ = False  # Without this, pytest would collect the class because its name starts with Test.

    null: str
    statistic: float
    pvalue: float
    critical_values: dict[str, float]
    details: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        details = "".join(f", {name} {value:.4g}" for name, value in self.details.items())
        pvalue = "below 0.0001" if self.pvalue < 1e-4 else f"{self.pvalue:.4f}"
        return f"<Test of {self.null}: statistic {self.statistic:.4f}, p-value {pvalue}{details}>"

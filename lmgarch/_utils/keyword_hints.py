"""Hints for users who write a keyword or an attribute that statsmodels or arch has, but this package does not.

The call still fails with the usual TypeError or AttributeError, but the message says what to write instead.
"""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps

from lmgarch._utils.messages import listed, suggestion

_ONE_OPTIMISER = (
    "There is one optimiser, which keeps the constraints. Leave it out; starts= and maxiter= set its effort."
)
_ORDERS = "The orders are arch=, for past shocks, and garch=, for past variances. In the arch package they are p and q."
_KEYWORD_HINTS = {
    **dict.fromkeys(("method", "tol", "gtol", "xtol", "ftol", "options", "callback", "maxfun"), _ONE_OPTIMISER),
    **dict.fromkeys(("full_output", "retall"), "Leave it out: the results always have mle_retvals."),
    **dict.fromkeys(("p", "q"), _ORDERS),
    **dict.fromkeys(("o", "power", "vol"), "The class chooses the family: GJRGARCH and APARCH are asymmetric."),
    **dict.fromkeys(("first_obs", "last_obs", "hold_back"), "Slice the data, or use subset= with a formula."),
    **dict.fromkeys(("update_freq", "show_warning", "skip_hessian", "reindex"), "Leave it out."),
    "order": "Use ar= and ma= for the mean, and arch= and garch= for the variance.",
    "mean": "Use trend='n' for no constant, ar= for lags, or a formula.",
    "lags": "Use ar=, or lag(r, 1) in a formula.",
    "x": "Use exog=.",
    "horizon": "Use steps=.",
    "distribution": "Use dist=.",
    "rescale": "Leave it out: a fit does not depend on the units of the data.",
    "starting_values": "Use start_params=.",
    "backcast": "Give presample= to the model.",
    "random_state": "Use seed=.",
    "nsimulations": "Use nobs=.",
    **dict.fromkeys(("start", "end"), "Slice fittedvalues for the sample, and use forecast(steps) beyond it."),
}
_ATTRIBUTE_HINTS = {
    "get_prediction": "Use get_forecast(steps) beyond the sample, and fittedvalues and conditional_variance in it.",
    "summary2": "Use summary(), or lmgarch.compare for a DataFrame.",
    "loglikelihood": "Use llf.",
    "std_err": "Use bse.",
    "param_cov": "Use cov_params().",
    "num_params": "Use df_model.",
    "convergence_flag": "Use converged.",
    "arch_lm_test": "Use test_heteroskedasticity().",
    "plot": "Use plot_volatility() or plot_diagnostics().",
    "hedgehog_plot": "Use plot_forecast().",
    "extend": "Use append(new_data).",
    "apply": "Make a model of the other data, and call its filter(params).",
    "fix": "Use filter(params).",
}


def unknown_keyword(call: str, name: str, known: Iterable[str]) -> TypeError:
    """Return the TypeError for an unknown keyword of the function `call`, with a hint and the `known` keywords."""
    known = list(known)
    advice = f" {_KEYWORD_HINTS[name]}" if name in _KEYWORD_HINTS else suggestion(name, known)
    return TypeError(f"{call}() got an unexpected keyword argument {name!r}.{advice} The options are {listed(known)}.")


def unknown_attribute(owner: str, name: str) -> AttributeError:
    """Return the AttributeError for an unknown attribute of `owner`, with a hint if there is one."""
    return AttributeError(f"{owner} has no attribute {name!r}. {_ATTRIBUTE_HINTS.get(name, '')}".strip())


def _with_keyword_hints(method: Callable[..., object]) -> Callable[..., object]:
    """Wrap a method so that a call that does not match its signature raises a more helpful TypeError."""

    @wraps(method)
    def call(self: object, *arguments: object, **keywords: object) -> object:
        try:
            return method(self, *arguments, **keywords)
        except TypeError as exception:
            # A mismatch with the signature is raised before the method starts, so its traceback ends in this frame.
            # Any other TypeError came from inside the method, and is passed on unchanged.
            if exception.__traceback__ is None or exception.__traceback__.tb_next is not None:
                raise
            name = type(self).__name__ if method.__name__ == "__init__" else method.__name__
            known = list(inspect.signature(method).parameters)[1:]
            unknown = [keyword for keyword in keywords if keyword not in known]
            if unknown:
                raise unknown_keyword(name, unknown[0], known) from None
            # Python's message names the class that defines the method, which may be a private base class.
            raise TypeError(name + str(exception).removeprefix(method.__qualname__)) from None

    return call


class ExplainsKeywords:
    """A base class that adds keyword hints to the constructor and the public methods of its subclasses.

    Only classes defined in this package are changed. The methods of a user's own subclass are left alone.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if not cls.__module__.startswith("lmgarch."):
            return
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
                setattr(cls, name, _with_keyword_hints(member))

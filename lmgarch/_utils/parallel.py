"""Runs many independent jobs, in parallel if asked, with a progress bar and a report of what went wrong.

A *job* is a function without arguments, such as one fit of a bootstrap. A job that fails does not stop the others.
tqdm and joblib are optional dependencies: they are imported only here, and only when needed.
"""

import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from lmgarch._utils.messages import collected_warnings, warn

T = TypeVar("T")

_INSTALL_HINT = "Install it, or lmgarch's extra 'parallel': lmgarch[parallel]."
_MIN_ITEMS_FOR_BAR = 6  # with fewer items, a progress bar appears only on request


def with_progress(items: Iterable[T], total: int, label: str, progress: bool | None) -> Iterable[T]:
    """Return the `items`, wrapped in a progress bar if one is wanted.

    `progress` True demands a bar, and False forbids it. With None, a bar appears in a terminal or a notebook if tqdm is
    installed and there are more than a few items.
    """
    if progress is False or (progress is None and total < _MIN_ITEMS_FOR_BAR):
        return items
    try:
        with warnings.catch_warnings():
            # tqdm warns if notebook widgets are missing, but it then draws the bar as text, which is good enough.
            warnings.simplefilter("ignore")
            from tqdm.auto import tqdm
    except ImportError as exception:
        if progress:
            raise ImportError(f"A progress bar needs tqdm. {_INSTALL_HINT}") from exception
        return items
    # With disable=None, tqdm itself hides the bar when the output is not a terminal or a notebook.
    return tqdm(items, total=total, desc=label, leave=False, disable=False if progress else None)


@dataclass
class Outcome:
    """The outcome of one job: the `value` it returned or the exception it raised (`error`), and its `warnings`."""

    value: Any
    error: Exception | None
    warnings: list[str]


def _run_one(job: Callable[[], Any]) -> Outcome:
    """Run a job, and catch its exception and its warnings, so that they can be sent back from another process."""
    with collected_warnings() as messages:
        try:
            return Outcome(value=job(), error=None, warnings=messages)
        except Exception as exception:  # whatever one job raises, the results of the others must not be lost
            return Outcome(value=None, error=exception, warnings=messages)


def _run_all(jobs: Sequence[Callable[[], Any]], n_jobs: int | None) -> Iterable[Outcome]:
    # n_jobs=None leaves the choice to joblib's configuration. If joblib was never imported, it has not been configured.
    """Return the outcomes in the order of the jobs. Where possible they come lazily, so a progress bar can follow."""
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return map(_run_one, jobs)
    try:
        from joblib import Parallel, delayed
    except ImportError as exception:
        raise ImportError(f"Parallel work needs joblib. {_INSTALL_HINT}") from exception
    try:
        parallel = Parallel(n_jobs, return_as="generator")
    except (ValueError, TypeError):  # this backend, or a joblib before 1.3, returns everything at the end
        parallel = Parallel(n_jobs)
    return parallel(delayed(_run_one)(job) for job in jobs)


def run_jobs(jobs: Sequence[Callable[[], Any]], label: str, n_jobs: int | None, progress: bool | None) -> list[Outcome]:
    """Run the jobs on `n_jobs` workers, and return their outcomes in the same order. `label` names the progress bar.

    If every job fails, the cause is probably in the call itself, so the first exception is raised.
    """
    outcomes = list(with_progress(_run_all(jobs, n_jobs), len(jobs), label, progress))
    exceptions = [outcome.error for outcome in outcomes if outcome.error is not None]
    if exceptions and len(exceptions) == len(outcomes):
        raise exceptions[0]
    return outcomes


def report_failures(problems: Mapping[Any, str], total: int, what: str) -> pd.Series:
    """Return the messages of the failed jobs as a Series by job label, and give one warning if there are any.

    `total` is the number of all the jobs, and `what` is a plural noun for them, such as "fits".
    """
    if problems:
        label, message = next(iter(problems.items()))
        warn(f"{len(problems):,} of {total:,} {what} failed; see failures. The first is {label}: {message}")
    return pd.Series(list(problems.values()), index=list(problems), dtype=object, name="problem")


def report_warnings(messages: Mapping[Any, Sequence[str]], what: str) -> pd.Series:
    """Return the text of the warnings as a Series by job label, and give one warning that counts those jobs.

    `messages` has an entry for every job, even if it gave no warning. `what` is a plural noun for the jobs.
    """
    # dict.fromkeys drops repeated messages and keeps their order.
    texts = {label: " ".join(dict.fromkeys(warned)) for label, warned in messages.items() if warned}
    if texts:
        label, text = next(iter(texts.items()))
        warn(f"{len(texts):,} of {len(messages):,} {what} gave warnings; see warnings. The first is {label}: {text}")
    return pd.Series(list(texts.values()), index=list(texts), dtype=object, name="warnings")

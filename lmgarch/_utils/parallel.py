"""Progress bars and parallel work. tqdm and joblib are imported only here, and only when needed."""

import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from lmgarch._utils.messages import collected_warnings, warn

T = TypeVar("T")

_EXTRA = "Install it, or lmgarch's extra 'parallel': lmgarch[parallel]."


def with_progress(items: Iterable[T], total: int, label: str, progress: bool | None) -> Iterable[T]:
    """With `progress` None, a bar appears in a terminal or notebook if tqdm is installed and there is much to do."""
    if progress is False or (progress is None and total < 6):
        return items
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about notebook widgets, without which it draws in text
            from tqdm.auto import tqdm
    except ImportError as error:
        if progress:
            raise ImportError(f"A progress bar needs tqdm. {_EXTRA}") from error
        return items
    return tqdm(items, total=total, desc=label, leave=False, disable=False if progress else None)


@dataclass
class Outcome:
    """What a job returned or raised, and what it warned of."""

    value: Any
    error: Exception | None
    warnings: list[str]


def _guarded(job: Callable[[], Any]) -> Outcome:
    with collected_warnings() as messages:
        try:
            return Outcome(job(), None, messages)
        except Exception as error:  # whatever one job does, the others must not be lost
            return Outcome(None, error, messages)


def _outcomes(jobs: Sequence[Callable[[], Any]], n_jobs: int | None) -> Iterable[Outcome]:
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):  # then no backend can have been chosen
        return map(_guarded, jobs)
    try:
        from joblib import Parallel, delayed
    except ImportError as error:
        raise ImportError(f"Parallel work needs joblib. {_EXTRA}") from error
    try:
        parallel = Parallel(n_jobs, return_as="generator")
    except (ValueError, TypeError):  # this backend, or a joblib before 1.3, returns everything at the end
        parallel = Parallel(n_jobs)
    return parallel(delayed(_guarded)(job) for job in jobs)


def run(jobs: Sequence[Callable[[], Any]], label: str, n_jobs: int | None, progress: bool | None) -> list[Outcome]:
    """In the order of the jobs. If all of them fail, the cause is the call itself, and it is raised."""
    outcomes = list(with_progress(_outcomes(jobs, n_jobs), len(jobs), label, progress))
    errors = [outcome.error for outcome in outcomes if outcome.error is not None]
    if errors and len(errors) == len(outcomes):
        raise errors[0]
    return outcomes


def report(problems: Mapping[Any, str], total: int, what: str) -> pd.Series:
    """The problems as a Series, with a warning if there are any."""
    if problems:
        label, message = next(iter(problems.items()))
        warn(f"{len(problems):,} of {total:,} {what} failed; see failures. The first is {label}: {message}")
    return pd.Series(list(problems.values()), list(problems), dtype=object, name="problem")


def report_warnings(messages: Mapping[Any, Sequence[str]], what: str) -> pd.Series:
    """The warnings of each job that gave any, as a Series. One warning counts those jobs."""
    texts = {label: " ".join(dict.fromkeys(own)) for label, own in messages.items() if own}
    if texts:
        label, text = next(iter(texts.items()))
        warn(f"{len(texts):,} of {len(messages):,} {what} gave warnings; see warnings. The first is {label}: {text}")
    return pd.Series(list(texts.values()), list(texts), dtype=object, name="warnings")

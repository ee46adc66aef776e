"""t tests of the differences between the levels of a categorical regressor.

statsmodels has such a function, but it reads the design with whichever formula library is set in its options. The
designs of this package always come from patsy, so the contrasts are built here.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from patsy import DesignInfo
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import MultiCompResult, t_test_multi

from lmgarch._utils.arguments import one_of, probability
from lmgarch._utils.types import Data


def pairwise_tests(
    results: LikelihoodModelResults,
    design: DesignInfo,
    term_name: str,
    method: str | Sequence[str],
    alpha: float,
    level_names: Data,
) -> MultiCompResult:
    """Test, for each pair of levels of a categorical term, that the two levels have the same effect.

    Each statistic is the t ratio of the difference, and a large absolute value rejects. `method` names the correction
    of the p-values for multiple testing. The coefficients of the `design` must come first among the parameters.
    """
    term = design.terms[design.term_names.index(one_of("term_name", term_name, design.term_names))]
    if len(term.factors) != 1 or design.factor_infos[term.factors[0]].type != "categorical":
        raise ValueError(f"t_test_pairwise needs one categorical variable, and {term_name!r} is not one. Use t_test.")
    factor = term.factors[0]
    levels = design.factor_infos[factor].categories
    if level_names is not None and len(level_names) != len(levels):
        raise ValueError(f"factor_labels has {len(level_names)} labels, but {term_name!r} has {len(levels)} levels.")
    names = list(levels if level_names is None else level_names)

    # Row i of the coding matrix holds the values that the term's columns take at level i.
    coding = design.term_codings[term][0].contrast_matrices[factor].matrix
    pairs = list(combinations(range(len(levels)), 2))
    labels = [f"{names[second]}-{names[first]}" for first, second in pairs]
    contrasts = np.zeros((len(pairs), len(results.params)))
    contrasts[:, design.slice(term)] = [coding[second] - coding[first] for first, second in pairs]
    table = t_test_multi(results, contrasts, method=method, alpha=probability("alpha", alpha), contrast_names=labels)
    return MultiCompResult(
        result_frame=table, contrasts=contrasts, term=term, contrast_labels=labels, term_encoding_matrix=coding
    )

"""Many fits at once: rolling forecasts and their comparison, many series, and Monte Carlo studies.

Each function that fits takes ``n_jobs``, as joblib does, and ``progress``. Inside
``joblib.parallel_config(backend="dask")`` the work goes to a Dask cluster. Results do not depend on the
number of workers. The same holds for ``lmgarch.select``, which returns a `Selection`.
"""

from lmgarch.batch._compare import compare
from lmgarch.batch._many import Fits, fit_many
from lmgarch.batch._monte_carlo import MonteCarlo, monte_carlo
from lmgarch.batch._rolling import rolling
from lmgarch.batch._rolling_study import Rolling
from lmgarch.batch._select import Selection

__all__ = ["Fits", "MonteCarlo", "Rolling", "Selection", "compare", "fit_many", "monte_carlo", "rolling"]

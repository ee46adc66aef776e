"""The constants of the multistart search, the grid search and the SQP optimiser, for both engines.

The Python code reads them as ``settings.NAME``. The compiled engine is a lower layer and cannot import this module,
so `compiled.engine_settings` hands it the values once. The struct in ``_engine/settings.pxi`` lists the names that it
takes. A changed value therefore applies to both engines in the next process, without a new build.

Starting values are not here, except for the axes of the grid search. Each family's table of starting values lives with
its component, in ``lmgarch/_components``: see the methods named ``starts``, ``alternative_starts`` and
``special_cases``.

Units
-----
* A gain, gap, margin or tolerance is a difference in the log likelihood of the whole sample, unless its comment says
  otherwise.
* *Coordinates* are the parameters as the optimiser sees them, rescaled to be of order one (see problem.py).
* A *squared distance* is measured in standard errors, by the curvature of the likelihood (see steps.py).

Terms
-----
* A *special case* is a simpler model inside this one. It is *terminal* if the constraints leave no feasible points
  around it, so that no optimisation can leave it.
* The *short-memory edge* is the part of FIAPARCH where d is exactly zero and phi exceeds one.
* The likelihood has a *corner* where it has no derivative, as ``|e|`` has none at zero. A *cusp* is a corner with an
  infinite slope, as in ``|e|^0.5``.
* At a *singularity* a variance or a determinant tends to zero, and the likelihood grows without limit.

Most changes here change some estimates. ``python -m benchmarks.reliability`` measures how often the highest maximum is
then missed.
"""

# ----------------------------------------------------------------------------------------------------------------------
# The multistart search (search.py, maxima.py and starts.py)
# ----------------------------------------------------------------------------------------------------------------------

# A maximum within this gap of the best one is a contender. Contenders are followed up from the nested submodel and at
# the short-memory edge, and the shrinking gap of `ABANDON_GAP_DECAY` stops here. Raising it follows up more maxima.
CONTENDER_GAP = 15.0

# The sample size for which `FINE_TOLERANCE` and `GRID_REGION_GAP` are stated. In longer samples both grow in proportion
# to the length. Raising it makes both smaller there.
REFERENCE_NOBS = 1000

# --- Repeats of the grid search and of the components' other candidates

# The most repeats after the first round. Raising it lets the search follow a longer chain of ever higher maxima.
MAX_REPEATS = 2
# A round is repeated only if it raised the best likelihood by more than this. A larger value gives fewer repeats.
REPEAT_GAIN = 0.05
# A repeat skips starting values that an earlier round has tried. Two vectors count as the same if each bounded
# coordinate x differs by less than ``SAME_START_DISTANCE + SAME_START_SLOPE * |1 - x|``. Raising either skips more.
SAME_START_DISTANCE = 0.02
SAME_START_SLOPE = 0.1
# In a model without a grid search, shorter samples than this always try the components' rare starting values. Longer
# samples try them only with the scattered ones. Raising it makes the search of more samples longer.
LONG_SAMPLE_NOBS = 3000

# --- Special cases: simpler models inside this one, whose maxima serve as starting values

# How many levels of special cases inside special cases are fitted. Raising it fits more of them.
MAX_NESTING_DEPTH = 2
# A special case is not fitted if its Wald statistic at the best maximum exceeds this. Raising it fits more of them.
WALD_REJECTION = 25.0
# The most iterations of each local optimisation in a special case. Raising it gives more exact starting values.
NESTED_MAXITER = 60
# The tolerance of a special case, in place of `FINE_TOLERANCE`. Raising it gives rougher starting values sooner.
NESTED_TOLERANCE = 1e-3
# The maximum of a terminal special case becomes the estimate unless it is this far below the best maximum of the full
# model. Raising it prefers the special case more often.
TERMINAL_CASE_MARGIN = 0.01

# --- Scattered starting values, which are tried when there are signs of many maxima

# The number of scattered starting values. Raising it makes the search of such samples longer and more reliable.
SCATTERED_STARTS = 12
# The seed of the fixed random sequence. Another seed gives other starting values of the same kind.
SCATTER_SEED = 0
# How far each bounded coordinate may be moved at random. Raising it spreads the starting values more widely.
SCATTER_RADIUS = 1.0
# The first sign: the second highest maximum is within this gap of the highest. It does not count in a model with a
# grid search, which has already compared many maxima. Raising it scatters more often.
CLOSE_MAXIMA_GAP = 3.0
# The second sign: one observation has more than this share of the sum of squared residuals. Raising it scatters less
# often. The third sign is that the likelihood has cusps.
OUTLIER_SHARE = 0.1

# --- The short-memory edge of FIAPARCH

# A maximum with d held at zero that turns out not to need phi above one is optimised again with d free, if it beats the
# best maximum by this gain. Raising it does so less often.
EDGE_GAIN = 1e-3

# --- The final polish of a likelihood with corners, where residuals enter as ``|e|^power``

# The most rounds of the polish. Raising it lets the estimate move across more corners.
MAX_POLISH_ROUNDS = 20
# The polish ends with the first round that gains less than this. Raising it ends the polish sooner.
POLISH_GAIN = 5e-4
# The search among cusps runs if the power is below this. Raising it runs that search for blunter cusps too.
CUSP_SEARCH_POWER = 0.5
# The number of neighbouring cusps that are compared, over all directions. Raising it looks further, at more cost.
CUSP_NEIGHBOURS = 120
# The most iterations that are spent on locating one cusp. Raising it locates the cusps of ARMA means more exactly.
CUSP_MAXITER = 8
# A residual below this multiple of the data's scale counts as zero. Raising it locates the cusps less exactly.
CUSP_RESIDUAL_TOLERANCE = 1e-15
# The steps of the coordinate search, in the order in which they are tried, as multiples of ``1 / sqrt(nobs)``. That is
# about one standard error of a coordinate. Raising them looks for a higher point further away.
COORDINATE_STEPS = (2.5, 1.0, 0.3, 0.1, 0.02)
# The coordinate search and the search among cusps accept a point only if it gains more than this. Raising it makes both
# overlook more small gains.
CORNER_GAIN = 1e-3

# --- Ranking the maxima, and telling them apart

# The ranking adds this to the likelihood of an optimisation that converged. Raising it lets a converged maximum win
# against higher points that did not converge.
CONVERGED_BONUS = 1e-3
# The ranking subtracts this at a singularity, which is no estimate. It only has to exceed any gap between two maxima.
SINGULAR_PENALTY = 1e9
# A maximum is dropped if the two engines disagree on its height by more than this. Raising it drops fewer.
ERRATIC_GAP = 0.01
# Two optimisations have found the same maximum if any of three tests holds. Raising any of these four constants merges
# more maxima, so that fewer are reported. The first test is that their squared distance is below this.
SAME_MAXIMUM_SQUARED_DISTANCE = 0.1
# The second test is that their likelihoods differ by less than this.
SAME_MAXIMUM_GAP = 1e-4
# The third test is that their likelihoods differ by less than the gap, and each coordinate by less than the distance.
NEARBY_MAXIMUM_GAP = 0.05
NEARBY_MAXIMUM_DISTANCE = 0.02

# --- Refits on a moving sample (refits.py)

# The tolerance of a refit from the last estimates, in place of `FINE_TOLERANCE`. Raising it gives rougher refits.
REFIT_TOLERANCE = 1e-6
# How many full searches are due while the sample moves on by its own length. Raising it notices sooner that another
# local maximum has become the highest, at more cost.
SEARCHES_PER_SAMPLE_LENGTH = 10

# ----------------------------------------------------------------------------------------------------------------------
# The grid search over the (d, phi, beta) of a long memory (grid_search.py and system_grid_starts.py)
# ----------------------------------------------------------------------------------------------------------------------

# --- The axes of the five regions. A region is the product of its three axes, and more values make it finer and slower.

# The weight of the first lag, ``d + phi - beta``. It is the third axis of the moderate and of the integrated region.
GRID_FIRST_WEIGHTS = (0.003, 0.04, 0.09, 0.16, 0.3)
# The moderate region has phi well below one, so that d accounts for the persistence.
GRID_MODERATE_D = (0.05, 0.12, 0.22, 0.35, 0.5, 0.68)
GRID_MODERATE_PHI = (-0.4, 0.0, 0.2, 0.42, 0.7)
# The persistent region has phi and beta near one, and mostly a small d.
GRID_PERSISTENT_D = (0.04, 0.08, 0.14, 0.22, 0.35, 0.55)
GRID_PERSISTENT_PHI = (0.9, 0.97, 0.99, 0.997)
GRID_PERSISTENT_PHI_MINUS_BETA = (0.004, 0.012, 0.03, 0.07)
# The offsetting region also has phi and beta near one, but beta is the larger. Together they then take away some of the
# weight that d gives to distant lags.
GRID_OFFSETTING_D = (0.14, 0.22, 0.35, 0.55)
GRID_OFFSETTING_PHI = (0.97, 0.985, 0.994)
GRID_OFFSETTING_PHI_MINUS_BETA = (-0.003, -0.011)
# The short-memory region is GARCH, whose alpha is ``phi - beta``.
GRID_SHORT_D = (0.0,)
GRID_SHORT_PHI = (0.3, 0.7, 0.9, 0.97, 0.99, 0.997)
GRID_SHORT_PHI_MINUS_BETA = (0.015, 0.04, 0.08, 0.15, 0.28)
# The integrated region has d at or near one, as in IGARCH.
GRID_INTEGRATED_D = (0.85, 1.0)
GRID_INTEGRATED_BETA = (0.75, 0.88, 0.95, 0.98)

# A point whose beta is negative but above this is moved to beta = 0, and one below is dropped. Raising it drops more.
GRID_LOWEST_BETA = -0.05
# Points that agree to this many decimals are evaluated once. Raising it could keep copies that differ only by rounding.
GRID_DECIMALS = 9

# --- The likelihood on the grid

# The grid search uses only this many of the last observations. Raising it is slower and more exact in longer samples.
GRID_MAX_NOBS = 20_000
# The number of Fisher scoring steps that fit the intercept of each point. Raising it is slower and more exact.
GRID_SCORING_STEPS = 2
# The first guess of an intercept is at least this share of the typical level of the variance. Raising it gives larger
# first guesses where the weights sum to about one.
GRID_MIN_INTERCEPT_SHARE = 0.02
# One scoring step divides the intercept by at most this, which keeps it positive. Raising it allows smaller intercepts.
GRID_MAX_INTERCEPT_SHRINKAGE = 5.0
# This is added to each scaled ``|e|^power``, because the engine takes its logarithm. Raising it distorts small values.
GRID_RESIDUAL_FLOOR = 1e-100
# A region gives no starting values if its peak is further than this below the highest peak, for each `REFERENCE_NOBS`
# observations. Raising it starts a local optimisation in more regions.
GRID_REGION_GAP = 10.0

# --- Several series

# The factors by which the variances' intercepts are raised, in turn, until all covariance matrices are positive
# definite. A higher last factor rescues more starting values.
INTERCEPT_FACTORS = (1.0, 1.5, 3.0, 10.0, 40.0)
# Intercepts that had to be raised are multiplied by this as well. Raising it starts further from a singular matrix.
INTERCEPT_SAFETY_FACTOR = 1.2
# An equation whose phi is above this has persistent dynamics, and any other has moderate dynamics. Each is also tried
# with dynamics of the other kind. Raising it counts more equations as moderate.
PERSISTENT_PHI = 0.6
# The dynamics of the other kind come from a table. More values in its axes give a closer match, and a table that takes
# longer to build. The ranges of d are the arguments of ``numpy.arange``.
MATCH_MODERATE_D_RANGE = (0.04, 1.0, 0.03)
MATCH_MODERATE_PHI = (0.0, 0.15, 0.3, 0.45)
MATCH_PERSISTENT_D_RANGE = (0.0, 0.4, 0.02)
MATCH_PERSISTENT_PHI = (0.85, 0.93, 0.97, 0.985, 0.995)
# The table's first weights are the smallest one, and then a range given by the arguments of ``numpy.geomspace``.
MATCH_SMALLEST_FIRST_WEIGHT = 0.002
MATCH_FIRST_WEIGHT_RANGE = (0.015, 0.5, 20)
# The match compares the cumulative weights at this many lags. Raising it compares their shapes in more detail.
MATCH_LAG_COUNT = 12
# The longest of those lags. Raising it gives the distant weights more say.
MATCH_LONGEST_LAG = 1000

# ----------------------------------------------------------------------------------------------------------------------
# One local optimisation, by sequential quadratic programming (sqp.py, steps.py and quadratic.py)
# ----------------------------------------------------------------------------------------------------------------------

# --- Convergence. The *predicted gain* is the rise that the quadratic model of the likelihood expects from a step.

# An optimisation that leads the search stops when the predicted gain is below this, for each `REFERENCE_NOBS`
# observations. Raising it gives fewer correct digits in fewer iterations.
FINE_TOLERANCE = 1e-11
# The same for an optimisation that does not lead. Raising it locates the lower maxima more roughly.
COARSE_TOLERANCE = 1e-3
# An optimisation leads unless it is this far below the best maximum so far. Raising it finishes more of them finely.
LEADER_MARGIN = 0.01
# A stop counts as convergence if, with a curvature fresh from the scores, the predicted gain is below
# ``max(NEGLIGIBLE_GAIN, CONFIRMATION_FACTOR * tolerance)``. Raising either declares convergence more readily.
# `NEGLIGIBLE_GAIN` is also the rise below which the two windows under "Slow progress" count as having gained nothing.
NEGLIGIBLE_GAIN = 1e-5
CONFIRMATION_FACTOR = 10.0

# --- Abandoning an optimisation that will not give a new highest maximum

# At first an optimisation may be behind the best maximum by this much for each data point. Raising it abandons fewer.
ABANDON_GAP_PER_DATA_POINT = 0.04
# Smaller samples are allowed the gap of this many data points. Raising it abandons fewer optimisations in them.
ABANDON_GAP_MIN_DATA_POINTS = 3000
# The gap is this many times wider if the likelihood `has_narrow_ridges`. Raising it abandons fewer in such models.
ABANDON_GAP_RIDGE_FACTOR = 4
# Each iteration multiplies the gap by this, down to `CONTENDER_GAP`. Raising it gives more time to catch up.
ABANDON_GAP_DECAY = 0.7
# From this iteration on, an optimisation is also judged by its pace. Raising it lets slow ones run longer.
PACE_FIRST_ITERATION = 35
# The pace is the rise over this many iterations, which must not exceed `PACE_FIRST_ITERATION`. An optimisation is
# abandoned if it is behind by more than ``PACE_MULTIPLE * pace + PACE_MARGIN``. Raising any of them abandons fewer.
PACE_WINDOW = 10
PACE_MULTIPLE = 10.0
PACE_MARGIN = 0.01
# An optimisation is heading for a known maximum if it is below it by less than the gap, and its next step ends within
# the squared distance. Raising either saves iterations, but may overlook a distinct maximum close to a known one.
KNOWN_MAXIMUM_GAP = 4.0
KNOWN_MAXIMUM_SQUARED_DISTANCE = 1.0

# --- Slow progress. A stuck or blocked optimisation switches to *careful mode*, with more checks of the constraints.

# An optimisation is *crawling* if this many iterations gained less than `NEGLIGIBLE_GAIN`. Its curvature is then
# rebuilt. Raising it waits longer.
CRAWL_WINDOW = 10
# A crawling optimisation is stuck if this many iterations gained as little. Raising it waits longer.
STUCK_WINDOW = 30
# An optimisation that is blocked although it is already in careful mode may go on if the last `CRAWL_WINDOW`
# iterations gained more than this. Raising it reports a stall sooner.
STILL_RISING_GAIN = 0.01
# A step is *short* if the line search takes less than this share of it. Raising it counts more steps as short.
SHORT_STEP_SHARE = 0.3
# Each short step adds one to a count, and each other step subtracts this. Raising it forgets short steps sooner.
SHORT_STEP_CREDIT = 0.5
# An optimisation is *blocked* when the count reaches the first limit, or the second if the likelihood has corners.
# Raising either tolerates more short steps before another method is tried.
SHORT_STEP_LIMIT = 15.0
SHORT_STEP_LIMIT_WITH_CORNERS = 4.0
# If the likelihood can have singularities, an optimisation is checked for one after every so many iterations. Raising
# it makes fewer checks, and spends more iterations inside a singularity.
SINGULARITY_CHECK_INTERVAL = 40

# --- The curvature, which approximates minus the Hessian

# The curvature is rebuilt from the scores after ``REBUILD_INTERVAL + REBUILD_INTERVAL_PER_COORDINATE * coordinates``
# iterations. Raising either relies on the BFGS updates for longer.
REBUILD_INTERVAL = 25
REBUILD_INTERVAL_PER_COORDINATE = 2
# This is added to the diagonal of the outer product of the scores. It keeps steps of order one along directions that
# the data do not identify. Raising it shortens the steps in flat directions.
CURVATURE_RIDGE = 1.0
# This share of each diagonal element is added too, so that the matrix stays positive definite in spite of rounding
# where its elements are huge. Raising it shortens the steps along narrow ridges.
CURVATURE_RELATIVE_RIDGE = 1e-12
# The curvature of a held coordinate is multiplied by this. It only has to be so large that the coordinate stays put.
HELD_CURVATURE_FACTOR = 1e30
# The first BFGS update may scale the whole matrix down, by a factor no smaller than this. Raising it scales it less.
MIN_CURVATURE_SCALING = 0.2
# Powell's damping: an update keeps at least this share of the curvature along the step. Raising it adapts more slowly.
BFGS_DAMPING = 0.2

# --- The constraints

# A constraint may fall short of zero by this much, for rounding. Raising it accepts points that are further outside.
CONSTRAINT_TOLERANCE = 1e-13
# The most Newton corrections that are made to bring starting values inside the constraints. Raising it rescues more.
START_CORRECTIONS = 40
# The same for a trial point of the line search. Raising it shortens fewer steps along curved constraints.
TRIAL_CORRECTIONS = 4
# A correction aims to remove this multiple of a violation. Raising it ends further inside, in fewer corrections.
CORRECTION_OVERSHOOT = 1.02
# The most times that a step is planned, each time with the constraints that the last plan broke. The second number
# holds in careful mode. Raising either solves more quadratic programmes, and leaves less to the corrections.
PLANNING_ROUNDS = 3
CAREFUL_PLANNING_ROUNDS = 8
# In careful mode the constraints are also checked at this share of the step. Raising it checks further along the step.
CAREFUL_PROBE_SHARE = 1e-3

# --- The line search

# The most step lengths that are tried. Raising it tries shorter steps before it gives up.
LINE_SEARCH_TRIALS = 25
# Armijo's condition: a step must gain this share of what the slope predicts. Raising it rejects more steps.
ARMIJO_SHARE = 1e-4
# The rounding error of a log likelihood is taken to be this multiple of ``nobs + |log likelihood|``. Raising it accepts
# steps that lose slightly more, and gives up on short steps sooner.
RELATIVE_ROUNDING_ERROR = 2e-15
# A rejected step is shortened to the peak of a parabola, by a factor between these two. Raising them shortens it less.
BACKTRACK_MIN_FACTOR = 0.1
BACKTRACK_MAX_FACTOR = 0.5
# The factor where no parabola can be fitted, as after an infeasible trial. Raising it shortens such steps less.
BACKTRACK_DEFAULT_FACTOR = 0.3

# --- The quadratic programme, whose constraints are scaled to have normals of length one

# The solver gives up after ``QP_ITERATIONS + QP_ITERATIONS_PER_COORDINATE * coordinates`` changes of the active set.
# Raising either tries for longer.
QP_ITERATIONS = 50
QP_ITERATIONS_PER_COORDINATE = 20
# A constraint counts as met if it is broken by less than this distance. Raising it leaves more to the corrections.
QP_FEASIBILITY_TOLERANCE = 1e-11
# A normal depends linearly on the active normals if its part outside their span has a squared length below this.
# Raising it treats more of the nearly parallel constraints as parallel.
QP_DEPENDENCE_TOLERANCE = 1e-18
# An active constraint can be dropped only if its coefficient in the entering normal is above this. Raising it ignores
# larger coefficients as rounding errors.
QP_COEFFICIENT_TOLERANCE = 1e-12

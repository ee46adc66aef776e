# The engine's copy of the constants of the optimiser and the grid search.
#
# The values and their explanations are in _optimize/settings.py. The engine is a lower layer and cannot import that
# module, so its caller passes the values in. To use another constant in a kernel, add its name to the struct.

cdef enum:
    HISTORY_LENGTH = 32  # the number of recent iterations whose log likelihoods the optimiser has room for


cdef struct SettingValues:
    int GRID_SCORING_STEPS
    double GRID_MIN_INTERCEPT_SHARE
    double GRID_MAX_INTERCEPT_SHRINKAGE
    double LEADER_MARGIN
    double NEGLIGIBLE_GAIN
    double CONFIRMATION_FACTOR
    double ABANDON_GAP_DECAY
    int PACE_FIRST_ITERATION
    int PACE_WINDOW
    double PACE_MULTIPLE
    double PACE_MARGIN
    double KNOWN_MAXIMUM_GAP
    double KNOWN_MAXIMUM_SQUARED_DISTANCE
    int CRAWL_WINDOW
    int STUCK_WINDOW
    double STILL_RISING_GAIN
    double SHORT_STEP_SHARE
    double SHORT_STEP_CREDIT
    double SHORT_STEP_LIMIT
    double SHORT_STEP_LIMIT_WITH_CORNERS
    int REBUILD_INTERVAL
    int REBUILD_INTERVAL_PER_COORDINATE
    double CURVATURE_RIDGE
    double CURVATURE_RELATIVE_RIDGE
    double HELD_CURVATURE_FACTOR
    double MIN_CURVATURE_SCALING
    double BFGS_DAMPING
    double CONSTRAINT_TOLERANCE
    int START_CORRECTIONS
    int TRIAL_CORRECTIONS
    double CORRECTION_OVERSHOOT
    int PLANNING_ROUNDS
    int CAREFUL_PLANNING_ROUNDS
    double CAREFUL_PROBE_SHARE
    int LINE_SEARCH_TRIALS
    double ARMIJO_SHARE
    double RELATIVE_ROUNDING_ERROR
    double BACKTRACK_MIN_FACTOR
    double BACKTRACK_MAX_FACTOR
    double BACKTRACK_DEFAULT_FACTOR
    int QP_ITERATIONS
    int QP_ITERATIONS_PER_COORDINATE
    double QP_FEASIBILITY_TOLERANCE
    double QP_DEPENDENCE_TOLERANCE
    double QP_COEFFICIENT_TOLERANCE


cdef class Settings:
    """The constants as a C struct, which the kernels can read without Python's lock."""

    cdef SettingValues values

    def __init__(self, dict values_by_name):
        # Cython fills each field from the entry of its name. It ignores other entries, and raises if one is missing.
        self.values = values_by_name
        if max(self.values.PACE_WINDOW, self.values.CRAWL_WINDOW, self.values.STUCK_WINDOW) > HISTORY_LENGTH:
            raise ValueError(f"A window of the optimiser is longer than the engine's HISTORY_LENGTH, {HISTORY_LENGTH}.")

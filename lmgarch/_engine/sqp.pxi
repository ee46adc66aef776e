# One local optimisation of a smooth likelihood, by sequential quadratic programming (SQP).
#
# Each iteration maximises a quadratic model of the likelihood within the linearised constraints, searches along that
# step for a higher feasible point, and updates the model's curvature. This is the compiled version of
# `_SmoothOptimizer` in _optimize/sqp.py and of _optimize/steps.py, which explain each rule. Change both together.
#
# The *slack* of a constraint is negative where it is violated, and its *normal* is the gradient of the slack. Only the
# *watched* constraints enter the quadratic programme. The constants are explained in _optimize/settings.py.

cdef enum Status:
    CONVERGED, ABANDONED, MAXITER, STALLED, INFEASIBLE

STATUSES = ("converged", "abandoned", "maxiter", "stalled", "infeasible")


cdef struct Step:
    double[MOST] move  # the change in the coordinates
    double gain  # the rise in the log likelihood that the quadratic model predicts
    int binding_count
    Py_ssize_t[MOST] binding  # the constraints that limit the step
    double[MOST] multipliers  # the Lagrange multiplier of each binding constraint


@cython.final
cdef class LocalOptimizer:
    """The state and the scratch space of a local optimisation. An instance must not be shared between threads."""

    cdef Problem problem
    cdef const SettingValues* settings
    cdef int k  # the number of coordinates
    cdef Py_ssize_t constraint_count  # without the bounds
    cdef bint has_free_mean  # only the parameters of the mean can meet corners of the likelihood

    # The arguments of `run`. `Stopping` in _optimize/sqp.py explains the rules that end an optimisation.
    cdef bint[MOST] held  # a flag for each coordinate
    cdef Py_ssize_t maxiter
    cdef double fine_tolerance, coarse_tolerance, llf_to_beat, first_gap, last_gap
    cdef const double[:, ::1] known_maxima
    cdef Py_ssize_t known_count

    # The state of the optimisation.
    cdef Point[3] points  # the storage for the next three pointers
    cdef Point* current
    cdef Point* trial
    cdef Point* probe  # a point just after the beginning of a step, for careful mode
    cdef Curvature curvature
    cdef unsigned char[::1] watched  # a flag for each constraint
    cdef Py_ssize_t iterations
    cdef double[HISTORY_LENGTH] history  # a ring buffer with the log likelihood at the beginning of each iteration

    # Scratch space.
    cdef Work* work  # for the evaluation of the likelihood, during `run`
    cdef bint current_has_tape  # whether the tape in `work` belongs to the current point
    cdef double[:, ::1] tables  # a row for the table of constraints of each point
    cdef double[::1] qp_normals
    cdef double[:, ::1] qp_vectors  # three rows: the slacks, the multipliers and the lengths of the normals
    cdef Py_ssize_t[::1] qp_constraints  # the constraint that each row of the quadratic programme stands for

    def __init__(self, Problem problem, bint has_free_mean):
        self.problem = problem
        self.settings = &problem.settings.values
        self.k = problem.k
        self.constraint_count = problem.likelihood.constraint_count
        self.has_free_mean = has_free_mean
        self.curvature.k = self.k

        # The quadratic programme has at most a row for each constraint and for both bounds of each coordinate.
        qp_rows = self.constraint_count + 2 * self.k
        self.qp_normals = np.empty(qp_rows * self.k)
        self.qp_vectors = np.empty((3, qp_rows))
        self.qp_constraints = np.empty(qp_rows, dtype=np.intp)
        self.watched = np.empty(qp_rows, dtype=np.uint8)

        self.tables = np.empty((3, problem.likelihood.table_size))
        for i in range(3):
            self.points[i].table.slack = &self.tables[i, 0]
        self.current = &self.points[0]
        self.trial = &self.points[1]
        self.probe = &self.points[2]

    cdef void rebuild_curvature(self, bint holding) noexcept nogil:
        """Make the curvature from the outer product at the current point. If `holding`, pin the held coordinates."""
        cdef int i, diagonal, k = self.k
        memcpy(self.curvature.matrix, self.current.outer, k * k * sizeof(double))
        for i in range(k):
            diagonal = i * k + i
            self.curvature.matrix[diagonal] += (
                self.settings.CURVATURE_RIDGE + self.settings.CURVATURE_RELATIVE_RIDGE * self.current.outer[diagonal]
            )
            if holding and self.held[i]:
                self.curvature.matrix[diagonal] *= self.settings.HELD_CURVATURE_FACTOR
        factorise(&self.curvature)

    cdef int score_current(self) except -1 nogil:
        """Compute the outer product of the scores at the current point, and return whether it is finite."""
        if self.current.scored:
            return True
        if not self.current_has_tape:
            self.problem.compute_llf(self.work, self.current)
            self.current_has_tape = True
        return self.problem.compute_outer_product(self.work, self.current, prefer_information=False)

    cdef void watch_only_binding(self, const Step* step) noexcept nogil:
        """Watch the constraints that bind in this step, and no others."""
        cdef int i
        memset(&self.watched[0], 0, self.constraint_count)
        for i in range(step.binding_count):
            self.watched[step.binding[i]] = True

    cdef bint watch_violated(self, const Point* point) noexcept nogil:
        """Also watch the constraints that the point violates, and return whether any of them is new."""
        cdef Py_ssize_t constraint
        cdef bint any_new = False
        if point.feasible:
            return False
        for constraint in range(self.constraint_count):
            if self.problem.violates(point, constraint) and not self.watched[constraint]:
                self.watched[constraint] = True
                any_new = True
        return any_new

    cdef bint solve_quadratic_model(self, Point* point, bint correcting, Step* step) noexcept nogil:
        """Write the best step within the bounds and the watched constraints, and return whether there is one.

        If `correcting`, the likelihood is ignored, and the step is the shortest that repairs the violated constraints.
        """
        cdef double[MOST] normal, gradient
        cdef double[MOST] whitened_move  # the step in the coordinates where the curvature is the identity
        cdef double* normals = &self.qp_normals[0]
        cdef double* slack = &self.qp_vectors[0, 0]
        cdef double* multipliers = &self.qp_vectors[1, 0]
        cdef double* lengths = &self.qp_vectors[2, 0]
        cdef Py_ssize_t constraint, qp_row, lower_row, upper_row, count = 0
        cdef int k = self.k, i, j

        # The first `count` rows of the quadratic programme are the watched constraints.
        for constraint in range(self.constraint_count):
            if self.watched[constraint]:
                self.problem.normal(point, constraint, normal)
                whiten(&self.curvature, normal, normals + count * k)
                slack[count] = point.table.slack[constraint]
                self.qp_constraints[count] = constraint
                if not isfinite(slack[count] + short_dot(k, normal, normal)):
                    return False
                if correcting:
                    slack[count] = fmin(slack[count], self.settings.CORRECTION_OVERSHOOT * slack[count])
                else:
                    slack[count] = fmax(slack[count], 0)
                count += 1

        # The k lower bounds follow, and then the k upper bounds.
        for i in range(k):
            lower_row = count + i
            upper_row = count + k + i
            slack[lower_row] = point.x[i] - self.problem.box[BOX_LOWER, i]
            slack[upper_row] = self.problem.box[BOX_UPPER, i] - point.x[i]
            for j in range(k):
                normals[lower_row * k + j] = self.curvature.root[i * k + j]
                normals[upper_row * k + j] = -self.curvature.root[i * k + j]
            gradient[i] = 0.0 if correcting else point.gradient[i]

        # Without constraints the best whitened step is the whitened gradient. With them it is the nearest feasible one.
        whiten(&self.curvature, gradient, whitened_move)
        if not nearest_feasible(k, count + 2 * k, normals, slack, whitened_move, multipliers, lengths, self.settings):
            return False

        for i in range(k):
            step.move[i] = short_dot(k, &self.curvature.root[i * k], whitened_move)
            # A coordinate whose bound binds goes exactly to that bound, without the rounding of the line above.
            if multipliers[count + i] > 0:
                step.move[i] = self.problem.box[BOX_LOWER, i] - point.x[i]
            if multipliers[count + k + i] > 0:
                step.move[i] = self.problem.box[BOX_UPPER, i] - point.x[i]
        step.binding_count = 0
        for qp_row in range(count):
            if multipliers[qp_row] > 0 and step.binding_count < MOST:
                step.binding[step.binding_count] = self.qp_constraints[qp_row]
                step.multipliers[step.binding_count] = multipliers[qp_row]
                step.binding_count += 1
        return True

    cdef bint make_feasible(self, Point* point, int max_corrections) noexcept nogil:
        """Move the point inside the constraints by Newton corrections, and return whether that succeeded."""
        cdef Step correction
        cdef int _
        for _ in range(max_corrections):
            if point.feasible:
                break
            self.watch_violated(point)
            if not self.solve_quadratic_model(point, True, &correction):
                return False
            self.problem.place(point, point.x, 1, correction.move)
        return point.feasible

    cdef bint plan_step(self, const Step* previous, bint careful, Step* step) noexcept nogil:
        """Write the next step, put `trial` at its end, and return whether there is a step."""
        cdef bint any_new
        cdef int _
        self.watch_only_binding(previous)
        for _ in range(self.settings.CAREFUL_PLANNING_ROUNDS if careful else self.settings.PLANNING_ROUNDS):
            if not self.solve_quadratic_model(self.current, False, step):
                return False
            self.problem.place(self.trial, self.current.x, 1, step.move)
            any_new = self.watch_violated(self.trial)
            if careful:
                self.problem.place(self.probe, self.current.x, self.settings.CAREFUL_PROBE_SHARE, step.move)
                any_new |= self.watch_violated(self.probe)
            if not any_new:
                break
        step.gain = (
            short_dot(self.k, self.current.gradient, step.move)
            - squared_length(self.k, self.curvature.matrix, step.move) / 2
        )
        return True

    cdef double line_search(self, const Step* step) except -1 nogil:
        """Shorten the step until `trial` is feasible and high enough. Return the share taken, or 0 on failure."""
        cdef const SettingValues* settings = self.settings
        cdef double slope = short_dot(self.k, self.current.gradient, step.move)
        cdef double rounding = settings.RELATIVE_ROUNDING_ERROR * (self.work.n + fabs(self.current.llf))
        cdef double share = 1, floor, shortfall, to_peak
        cdef int _
        for _ in range(settings.LINE_SEARCH_TRIALS):
            if share < 1:
                self.problem.place(self.trial, self.current.x, share, step.move)
            self.watch_only_binding(step)
            shortfall = NAN
            if self.make_feasible(self.trial, settings.TRIAL_CORRECTIONS):
                floor = self.current.llf + settings.ARMIJO_SHARE * share * slope - rounding
                self.problem.compute_llf(self.work, self.trial)
                self.current_has_tape = False
                if floor < self.trial.llf < INFINITY and self.problem.compute_gradient(self.work, self.trial):
                    return share
                shortfall = self.current.llf + share * slope - self.trial.llf
            if shortfall > 0:
                to_peak = share * slope / (2 * shortfall)
                share *= fmin(fmax(to_peak, settings.BACKTRACK_MIN_FACTOR), settings.BACKTRACK_MAX_FACTOR)
            else:
                share *= settings.BACKTRACK_DEFAULT_FACTOR
            if share * slope < rounding:
                break
        return 0

    cdef void accept_trial(self, const Step* step, bint is_first_update) noexcept nogil:
        """Update the curvature by the change in the gradient of the Lagrangian, and make `trial` the current point."""
        cdef double[MOST] move, change, normal
        cdef int i
        for i in range(self.k):
            move[i] = self.trial.x[i] - self.current.x[i]
            change[i] = self.current.gradient[i] - self.trial.gradient[i]
        for i in range(step.binding_count):
            self.problem.normal(self.current, step.binding[i], normal)
            add_lagged(self.k, change, step.multipliers[i], normal, 0)
            self.problem.normal(self.trial, step.binding[i], normal)
            add_lagged(self.k, change, -step.multipliers[i], normal, 0)
        bfgs_update(&self.curvature, move, change, is_first_update, self.settings)
        self.current, self.trial = self.trial, self.current
        self.current_has_tape = True

    cdef inline double recent_rise(self, Py_ssize_t window) noexcept nogil:
        """Return the rise of the log likelihood over the last `window` iterations, or over all if there are fewer."""
        return self.current.llf - self.history[max(self.iterations - window, 0) % HISTORY_LENGTH]

    cdef bint should_abandon(self, const Step* step) noexcept nogil:
        """Return whether the optimisation is too far behind, is too slow, or is heading for a known maximum."""
        cdef const SettingValues* settings = self.settings
        cdef double behind = self.llf_to_beat - self.current.llf
        cdef double[MOST] offset
        cdef const double* known
        cdef Py_ssize_t maximum, i
        if behind > fmax(self.first_gap * pow(settings.ABANDON_GAP_DECAY, self.iterations), self.last_gap):
            return True
        if self.iterations >= settings.PACE_FIRST_ITERATION:
            if behind > settings.PACE_MULTIPLE * self.recent_rise(settings.PACE_WINDOW) + settings.PACE_MARGIN:
                return True
        for maximum in range(self.known_count):
            known = &self.known_maxima[maximum, 0]
            if 0 <= known[0] - self.current.llf < settings.KNOWN_MAXIMUM_GAP:
                for i in range(self.k):
                    offset[i] = self.current.x[i] + step.move[i] - known[1 + i]
                if squared_length(self.k, known + 1 + self.k, offset) < settings.KNOWN_MAXIMUM_SQUARED_DISTANCE:
                    return True
        return False

    cdef int iterate(self, bint holding, int updates) except -1 nogil:
        """Iterate from the current point, and return the `Status` at the end.

        `updates` counts the BFGS updates since the curvature was last rebuilt from the scores.
        """
        cdef const SettingValues* settings = self.settings
        cdef int rebuild_after = settings.REBUILD_INTERVAL + settings.REBUILD_INTERVAL_PER_COORDINATE * self.k
        cdef Step previous, step
        cdef Py_ssize_t last_restart = 0  # the iteration at which the optimisation last failed to move
        cdef double short_steps = 0  # a count of the steps that the line search cut short, which fades
        cdef bint careful = False  # whether steps are planned with more checks of the constraints
        cdef double tolerance, share
        cdef bint has_step, has_corners, crawling, blocked, stuck, still_rising
        previous.binding_count = 0
        while self.iterations < self.maxiter:
            has_step = self.plan_step(&previous, careful, &step)
            if has_step and self.should_abandon(&step):
                return ABANDONED

            # Take the step, unless it is too small to matter or the recent steps have led nowhere.
            if self.current.llf > self.llf_to_beat - settings.LEADER_MARGIN:
                tolerance = self.fine_tolerance
            else:
                tolerance = self.coarse_tolerance
            has_corners = self.has_free_mean and not holding and self.problem.likelihood.kinked(self.current.theta)
            crawling = (
                self.iterations - last_restart >= settings.CRAWL_WINDOW
                and self.recent_rise(settings.CRAWL_WINDOW) < settings.NEGLIGIBLE_GAIN
            )
            blocked = short_steps >= settings.SHORT_STEP_LIMIT or (
                has_corners and short_steps >= settings.SHORT_STEP_LIMIT_WITH_CORNERS
            )
            share = 0
            if has_step and step.gain >= tolerance and not crawling and not blocked:
                share = self.line_search(&step)
                if share < settings.SHORT_STEP_SHARE:
                    short_steps += 1
                else:
                    short_steps = fmax(short_steps - settings.SHORT_STEP_CREDIT, 0)
            self.history[self.iterations % HISTORY_LENGTH] = self.current.llf
            self.iterations += 1
            if share:
                self.accept_trial(&step, updates == 0)
                previous = step
                updates += 1
                if updates == rebuild_after and self.score_current():
                    self.rebuild_curvature(holding)
                    updates = 0
                continue

            # No step was taken. Updates can corrupt the curvature, so only fresh scores may confirm convergence.
            if updates or not self.current.scored:
                self.score_current()
                self.rebuild_curvature(holding)
                has_step = self.plan_step(&previous, careful, &step)
            if has_step and step.gain < fmax(settings.NEGLIGIBLE_GAIN, settings.CONFIRMATION_FACTOR * tolerance):
                self.rebuild_curvature(False)
                return CONVERGED

            # This is no maximum. If the fresh curvature is unlikely to help, switch to careful mode or give up.
            stuck = crawling and self.recent_rise(settings.STUCK_WINDOW) < settings.NEGLIGIBLE_GAIN
            if updates == 0 or blocked or stuck:
                still_rising = updates > 0 and self.recent_rise(settings.CRAWL_WINDOW) > settings.STILL_RISING_GAIN
                if has_corners or (careful and not still_rising):
                    return STALLED
                careful = True
                short_steps = 0
            updates = 0
            last_restart = self.iterations
        self.score_current()
        return MAXITER

    cdef int start_and_iterate(self, const double* x, bint holding, const double* curvature) except -1 nogil:
        """Optimise from the coordinates x and any `curvature` matrix, and return the `Status` at the end."""
        cdef int k = self.k, i
        # The corrections of infeasible starting values need a curvature before there are any scores.
        if curvature != NULL:
            memcpy(self.curvature.matrix, curvature, k * k * sizeof(double))
        else:
            memset(self.curvature.matrix, 0, k * k * sizeof(double))
            for i in range(k):
                self.curvature.matrix[i * k + i] = 1
        factorise(&self.curvature)
        memset(&self.watched[0], 0, self.constraint_count)
        self.problem.place(self.current, x, 0, x)  # With a share of 0, any finite move will do.
        if not self.make_feasible(self.current, self.settings.START_CORRECTIONS):
            return INFEASIBLE
        self.problem.compute_llf(self.work, self.current)
        self.current_has_tape = True
        if not isfinite(self.current.llf):
            return INFEASIBLE
        if curvature != NULL:
            if not self.problem.compute_gradient(self.work, self.current):
                return INFEASIBLE
            return self.iterate(holding, 1)  # A given curvature is not fresh from the scores, so it counts as updated.
        if not self.problem.compute_outer_product(self.work, self.current, prefer_information=True):
            return INFEASIBLE
        self.rebuild_curvature(holding)
        return self.iterate(holding, 0)

    def run(
        self, const double[::1] x, held, const double[:, ::1] curvature, Py_ssize_t maxiter, stopping, known_maxima
    ):
        """Optimise from the coordinates x.

        `held` lists the coordinates that must not move. `curvature` is the matrix to begin with, or None to make one
        from the scores. `stopping` is a `Stopping` of _optimize/sqp.py. Each row of `known_maxima` holds the log
        likelihood, the coordinates and the flattened curvature of one maximum.

        Return the status, the number of iterations, the log likelihood, whether the outer product is that of the scores
        at the last point, and an array. Its rows are x, the gradient, k rows of outer product and k rows of curvature.
        """
        memset(self.held, 0, sizeof(self.held))
        for coordinate in held:
            self.held[coordinate] = True
        self.maxiter = maxiter
        self.fine_tolerance = stopping.fine_tolerance
        self.coarse_tolerance = stopping.coarse_tolerance
        self.llf_to_beat = stopping.llf_to_beat
        self.first_gap = stopping.first_gap
        self.last_gap = stopping.last_gap
        self.known_maxima = known_maxima
        self.known_count = len(stopping.known)
        self.iterations = 0
        cdef int k = self.k, status
        cdef bint holding = len(held) > 0
        cdef const double* first_curvature = NULL
        if curvature is not None:
            first_curvature = &curvature[0, 0]
        result = np.empty((2 + 2 * k, k))
        cdef double[:, ::1] out = result
        self.work = self.problem.borrow_work()
        try:
            with nogil:
                status = self.start_and_iterate(&x[0], holding, first_curvature)
        finally:
            return_work(self.work)
        memcpy(&out[0, 0], self.current.x, k * sizeof(double))
        memcpy(&out[1, 0], self.current.gradient, k * sizeof(double))
        memcpy(&out[2, 0], self.current.outer, k * k * sizeof(double))
        memcpy(&out[2 + k, 0], self.curvature.matrix, k * k * sizeof(double))
        return STATUSES[status], self.iterations, self.current.llf, self.current.scored, result

# One climb, by sequential quadratic programming: the twin of _estimation/sqp.py, which explains each step.

cdef enum:
    REFRESH = 25
    CRAWL = 10
    RECENT = 32  # iterations whose log likelihoods are kept: no rule looks further back

cdef enum Status:
    CONVERGED, ABANDONED, MAXITER, STALLED, INFEASIBLE

STATUSES = ("converged", "abandoned", "maxiter", "stalled", "infeasible")

cdef double CONFIRMED = 1e-5


cdef struct Step:
    double[MOST] move
    double gain
    int count  # of binding constraints
    Py_ssize_t[MOST] binding
    double[MOST] multipliers


cdef class Climb:
    """The room for one climb at a time. See `Stopping` in Python for the rules that end it."""

    cdef Problem problem
    cdef Work* work
    cdef Point[3] points
    cdef Point* here
    cdef Point* trial
    cdef Curvature curvature
    cdef Py_ssize_t rows, maxiter, done
    cdef int k
    cdef double fine, coarse, bar, gap, near
    cdef bint cornered_means
    cdef double[:, ::1] cells, vectors
    cdef double[::1] normals
    cdef double[RECENT] trace
    cdef double work_done
    cdef const double[:, ::1] known
    cdef Py_ssize_t[::1] chosen
    cdef unsigned char[::1] watched
    cdef const unsigned char[::1] held

    def __init__(self, Problem problem, bint cornered_means):
        self.problem, self.k, self.rows, self.cornered_means = problem, problem.k, problem.likelihood.rows, cornered_means
        room = self.rows + 2 * self.k
        self.work, self.cells = new_work(problem.likelihood.n), np.empty((3, (1 + WIDTH) * self.rows + 1))
        self.normals, self.vectors = np.empty(room * self.k), np.empty((3, room))
        self.chosen, self.watched = np.empty(room, dtype=np.intp), np.empty(room, dtype=np.uint8)
        for at in range(3):
            self.points[at].table.rows, self.points[at].table.slack = self.rows, &self.cells[at, 0]
        self.here, self.trial, self.curvature.k = &self.points[0], &self.points[1], self.k

    def __dealloc__(self):
        free_work(self.work)

    cdef void from_scores(self, bint hold) noexcept nogil:
        cdef int at, k = self.k
        memcpy(self.curvature.matrix, self.here.outer, k * k * sizeof(double))
        for at in range(k):
            self.curvature.matrix[at * k + at] += 1 + 1e-12 * self.here.outer[at * k + at]
            self.curvature.matrix[at * k + at] *= 1e30 if hold and self.held[at] else 1.0
        factorise(&self.curvature)

    cdef void watch_only(self, const Step* step) noexcept nogil:
        cdef int at
        memset(&self.watched[0], 0, self.rows)
        for at in range(step.count):
            self.watched[step.binding[at]] = True

    cdef bint watch_broken(self, const Point* point) noexcept nogil:
        """Whether any of the constraints that it breaks is new."""
        cdef Py_ssize_t at
        cdef bint new = False
        for at in range(0 if point.feasible else self.rows):
            if violated(point, at) and not self.watched[at]:
                self.watched[at] = new = True
        return new

    cdef bint solve(self, Point* point, bint restoring, Step* step) noexcept nogil:
        """The best step inside the box and the watched constraints; if `restoring`, the shortest."""
        cdef double[MOST] u, normal
        cdef double* slack = &self.vectors[0, 0]
        cdef double* multipliers = &self.vectors[1, 0]
        cdef double* normals = &self.normals[0]
        cdef Py_ssize_t at, count = 0
        cdef int k = self.k, i, j
        for at in range(self.rows):
            if self.watched[at]:
                self.problem.normal(point, at, normal)
                whiten(&self.curvature, normal, normals + count * k)
                slack[count], self.chosen[count] = point.table.slack[at], at
                if not isfinite(slack[count] + short_dot(k, normal, normal)):
                    return False
                slack[count] = fmin(slack[count], 1.02 * slack[count]) if restoring else fmax(slack[count], 0)
                count += 1
        for i in range(k):
            slack[count + i], slack[count + k + i] = point.x[i] - self.problem.box[0, i], self.problem.box[1, i] - point.x[i]
            for j in range(k):
                normals[(count + i) * k + j] = self.curvature.root[i * k + j]
                normals[(count + k + i) * k + j] = -self.curvature.root[i * k + j]
            normal[i] = 0.0 if restoring else point.gradient[i]
        whiten(&self.curvature, normal, u)
        if not nearest_feasible(k, count + 2 * k, normals, slack, u, multipliers, &self.vectors[2, 0]):
            return False
        for i in range(k):
            step.move[i] = short_dot(k, &self.curvature.root[i * k], u)
            for j in range(2):
                step.move[i] = self.problem.box[j, i] - point.x[i] if multipliers[count + j * k + i] > 0 else step.move[i]
        step.count = 0
        for at in range(count):
            if multipliers[at] > 0 and step.count < MOST:
                step.binding[step.count], step.multipliers[step.count] = self.chosen[at], multipliers[at]
                step.count += 1
        return True

    cdef bint restore(self, Point* point, int attempts) noexcept nogil:
        cdef Step step
        cdef int _
        for _ in range(attempts):
            if point.feasible:
                break
            self.watch_broken(point)
            if not self.solve(point, True, &step):
                return False
            self.problem.place(point, point.x, 1, step.move)
        return point.feasible

    cdef bint plan(self, const Step* last, bint careful, Step* step) noexcept nogil:
        """It leaves `trial` at the step's end."""
        cdef bint new
        cdef int _
        self.watch_only(last)
        for _ in range(8 if careful else 3):
            if not self.solve(self.here, False, step):
                return False
            self.problem.place(self.trial, self.here.x, 1, step.move)
            new = self.watch_broken(self.trial)
            if careful:
                self.problem.place(&self.points[2], self.here.x, 1e-3, step.move)
                new |= self.watch_broken(&self.points[2])
            if not new:
                break
        step.gain = short_dot(self.k, self.here.gradient, step.move) - squared_length(self.k, self.curvature.matrix, step.move) / 2
        return True

    cdef double advance(self, const Step* step, int wanted) noexcept nogil:
        """The share of the step that takes `trial` high enough, or 0."""
        cdef double slope = short_dot(self.k, self.here.gradient, step.move), share = 1, shortfall
        cdef double floor, rounding = 2e-15 * (self.work.n + fabs(self.here.llf))
        cdef int _
        for _ in range(25):
            if share < 1:
                self.problem.place(self.trial, self.here.x, share, step.move)
            self.watch_only(step)
            shortfall = NAN
            if self.restore(self.trial, 4):
                floor = self.here.llf + 1e-4 * share * slope - rounding
                if share == 1 or self.problem.evaluate(self.work, self.trial, floor, VALUE):  # a shortened step often fails too
                    if self.problem.evaluate(self.work, self.trial, floor, wanted):
                        return share
                shortfall = self.here.llf + share * slope - self.trial.llf
            share *= fmin(fmax(share * slope / (2 * shortfall), 0.1), 0.5) if shortfall > 0 else 0.3
            if share * slope < rounding:
                break
        return 0

    cdef void move_on(self, const Step* step, bint first) noexcept nogil:
        cdef double[MOST] moved, change, normal
        cdef int i
        for i in range(self.k):
            moved[i], change[i] = self.trial.x[i] - self.here.x[i], self.here.gradient[i] - self.trial.gradient[i]
        for i in range(step.count):
            self.problem.normal(self.here, step.binding[i], normal)
            add_lagged(self.k, change, step.multipliers[i], normal, 0)
            self.problem.normal(self.trial, step.binding[i], normal)
            add_lagged(self.k, change, -step.multipliers[i], normal, 0)
        learn(&self.curvature, moved, change, first)
        self.here, self.trial = self.trial, self.here

    cdef inline double rise(self, Py_ssize_t iterations) noexcept nogil:
        return self.here.llf - self.trace[max(self.done - iterations, 0) % RECENT]

    cdef bint hopeless(self, const Step* step) noexcept nogil:
        cdef double[MOST] gap
        cdef double behind = self.bar - self.here.llf
        cdef Py_ssize_t at, i
        if behind > fmax(self.gap * pow(0.7, self.done), self.near) or (self.done >= 35 and behind > 10 * self.rise(10) + 0.01):
            return True
        for at in range(self.known.shape[0]):  # each row: the log likelihood, the coordinates and the curvature
            for i in range(self.k):
                gap[i] = self.here.x[i] + step.move[i] - self.known[at, 1 + i]
            if 0 <= self.known[at, 0] - self.here.llf < 4 and squared_length(self.k, &self.known[at, 1 + self.k], gap) < 1:
                return True
        return False

    cdef int climb(self, bint holding, int age) except -1 nogil:
        cdef Step last, step
        cdef Py_ssize_t began = 0
        cdef double cut = 0, tolerance, share
        cdef bint careful = False, planned, crawling, cornered, kinked
        last.count = 0
        while self.done < self.maxiter:
            allow_interrupt(&self.work_done, self.problem.likelihood.cost())
            planned = self.plan(&last, careful, &step)
            if planned and self.hopeless(&step):
                return ABANDONED
            tolerance = self.fine if self.here.llf > self.bar - 0.01 else self.coarse
            kinked = self.cornered_means and not holding and self.problem.likelihood.kinked(self.here.theta)
            crawling = self.done - began >= CRAWL and self.rise(CRAWL) < CONFIRMED
            cornered, share = cut >= 15 or (cut >= 4 and kinked), 0
            if planned and step.gain >= tolerance and not crawling and not cornered:
                share = self.advance(&step, SCORES if step.gain < 30 * tolerance and self.k < 9 else GRADIENT)
                cut = cut + 1 if share < 0.3 else fmax(cut - 0.5, 0)
            self.trace[self.done % RECENT] = self.here.llf
            self.done += 1
            if share:
                self.move_on(&step, not age)
                last, age = step, age + 1
                if age == REFRESH + 2 * self.k and self.problem.evaluate(self.work, self.here, -INFINITY, SCORES):
                    self.from_scores(holding)
                    age = 0
                continue
            if age or not self.here.scored:
                if not self.here.scored:
                    self.problem.evaluate(self.work, self.here, -INFINITY, SCORES)
                self.from_scores(holding)
                planned = self.plan(&last, careful, &step)
            if planned and step.gain < fmax(CONFIRMED, 10 * tolerance):
                self.from_scores(False)
                return CONVERGED
            if not age or cornered or (crawling and self.rise(3 * CRAWL) < CONFIRMED):
                if kinked or (careful and not (age and self.rise(CRAWL) > 0.01)):
                    return STALLED
                careful, cut = True, 0
            age, began = 0, self.done
        self.problem.evaluate(self.work, self.here, -INFINITY, SCORES)
        return MAXITER

    def run(self, const double[::1] x, held, const double[:, ::1] curvature, Py_ssize_t maxiter, rules, known):
        """The status, the iterations, the log likelihood, and rows of x, the gradient, the outer product and the curvature."""
        self.maxiter, self.done, self.held, self.known = maxiter, 0, held, known
        self.fine, self.coarse, self.bar, self.gap, self.near = rules
        cdef int k = self.k, at, status = INFEASIBLE
        cdef bint holding = held.any(), warm = curvature is not None
        result = np.empty((2 + 2 * k, k))
        cdef double[:, ::1] out = result
        with nogil:
            memset(self.curvature.matrix, 0, k * k * sizeof(double))
            for at in range(k):
                self.curvature.matrix[at * k + at] = 1
            if warm:
                memcpy(self.curvature.matrix, &curvature[0, 0], k * k * sizeof(double))
            factorise(&self.curvature)
            memset(&self.watched[0], 0, self.rows)
            self.problem.place(self.here, &x[0], 0, &x[0])
            if self.restore(self.here, 40) and self.problem.evaluate(self.work, self.here, -INFINITY, GRADIENT if warm else INFORMATION):
                if not warm:
                    self.from_scores(holding)
                status = self.climb(holding, warm)
            memcpy(&out[0, 0], self.here.x, k * sizeof(double))
            memcpy(&out[1, 0], self.here.gradient, k * sizeof(double))
            memcpy(&out[2, 0], self.here.outer, k * k * sizeof(double))
            memcpy(&out[2 + k, 0], self.curvature.matrix, k * k * sizeof(double))
        if self.work.exhausted:
            raise MemoryError
        return STATUSES[status], self.done, self.here.llf, self.here.scored, result

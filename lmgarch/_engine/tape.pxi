# The chain rule, by automatic differentiation. The Python twin is _filters/autodiff.py.
#
# An evaluation computes only the values of each series. Beside them, it writes *links* on a *tape*. A link says how a
# small change in one series, or in the parameters, changes another series. Each is a linear map, such as a lag or a
# filter. The derivatives come from the tape afterwards, and only if they are needed:
#
# - The *forward pass* runs through the links for one parameter, and gives that parameter's score at each date.
# - The *backward pass* runs through their transposes in reverse order, and gives the whole gradient at once.
#
# A *row* is a vector with an element for each date. A link keeps a pointer to a row, and not a copy. So a row must not
# change after a link has been given it, unless the link is meant to see the final values. That is so in
# `add_own_lags`, which links a series to its own lags before the recursion has computed it.

cdef enum:
    # Work space for samples up to this length is kept between calls, because a small fit would otherwise spend much of
    # its time on allocating memory. That holds on to a few megabytes at most.
    KEPT_ROW_LENGTH = 10_000
    ROW_LENGTH_STEP = 1024  # Rows are made in multiples of this length, so that samples of similar length share them.
    MOST_ROUNDS = 300  # for a loop: see `Work`

# A loop has settled if a round changes its series by less than this share. If the changes stop shrinking before that,
# they are rounding errors, and `ACCEPTABLE_CHANGE` is enough.
cdef double SETTLED_CHANGE = 1e-14
cdef double ACCEPTABLE_CHANGE = 1e-9


cdef struct Series:
    double* value  # the row of values
    bint varies  # whether it depends on any parameter whose derivative is needed
    # In the forward pass, this row is the derivative of the series in one parameter. In the backward pass, it is the
    # derivative of the log likelihood in the series, which is called its *adjoint*. NULL stands for zeros.
    double* change
    double mean_change  # A Series without a row can stand for a sample mean. This is then its `change`.


cdef enum LinkKind:
    # What each kind of link does in the forward pass. Here `target` and `source` stand for the changes in those series.
    LAGGED  # target[t] += factor row[t - lag] source[t - lag]. A `row` of NULL stands for ones.
    COEFFICIENT  # target[t] += factor row[t - lag] (the change in `number`). A `row` of NULL stands for `count` ones.
    AVERAGE  # target = the mean of source over the first `count` dates
    FILTERED  # target = filter(source) + (the change in d) (the derivative of the filter in d)(row)
    RECURSION  # target = target / (1 - terms(L))
    FEEDBACK  # target = the result of `add_feedback`, where source is the change in the news


cdef union LinkDetails:
    Number number
    Filter filter
    Terms terms
    Feedback feedback


cdef struct Link:
    LinkKind kind
    Series* target
    Series* source
    double factor
    const double* row
    Py_ssize_t lag, count
    int d  # In a FILTERED link, this is the position of d, or -1 if its derivative is not needed.
    LinkDetails details


cdef struct Work:
    # The tape and all the memory of one evaluation. The next evaluation uses the same memory again.
    Py_ssize_t n  # the number of dates
    int size  # the number of parameters
    bint[MOST] needed  # for each parameter, whether its derivative is needed
    Pool rows, series, links
    double work_done  # the count that `allow_interrupt` keeps
    # With volatility in the mean, the residuals depend on the variances, which depend on the residuals. This is a
    # *loop*: the series `loop_input` comes early on the tape, and must equal `loop_output`, which comes late. A pass is
    # then repeated until the two agree. Both are NULL in other models.
    Series* loop_input
    Series* loop_output


cdef Work* kept_work = NULL  # Only code that holds Python's global interpreter lock uses it, so threads cannot clash.


cdef void free_work(Work* work) noexcept nogil:
    """Release work space, which may be NULL."""
    if work != NULL:
        close_pool(&work.rows)
        close_pool(&work.series)
        close_pool(&work.links)
        free(work)


cdef Work* borrow_work(Py_ssize_t n, int size) except NULL:
    """Return work space for n dates and `size` parameters. The caller must give it back with `return_work`."""
    global kept_work
    cdef size_t row_size = (n // ROW_LENGTH_STEP + 1) * ROW_LENGTH_STEP * sizeof(double)
    cdef Work* work = kept_work
    kept_work = NULL
    if work == NULL or work.rows.block_size != row_size:
        free_work(work)
        work = <Work*>calloc(1, sizeof(Work))
        if work == NULL:
            raise MemoryError
        if not (
            open_pool(&work.rows, row_size)
            and open_pool(&work.series, sizeof(Series))
            and open_pool(&work.links, sizeof(Link))
        ):
            free_work(work)
            raise MemoryError
    work.n = n
    work.size = size
    memset(work.needed, 0, sizeof(work.needed))
    clear_tape(work)
    return work


cdef inline bint is_exhausted(const Work* work) noexcept nogil:
    return work.rows.exhausted or work.series.exhausted or work.links.exhausted


cdef void return_work(Work* work) noexcept:
    """Take back work space, which may be NULL, and keep it for the next caller if it is small."""
    global kept_work
    if work != NULL and kept_work == NULL and work.n <= KEPT_ROW_LENGTH and not is_exhausted(work):
        kept_work = work
    else:
        free_work(work)


cdef int check_work(Work* work) except -1 nogil:
    """Raise MemoryError if memory has run out, and let Python handle Ctrl-C. Call it after each sweep over the tape."""
    if is_exhausted(work):
        with gil:
            raise MemoryError
    # A link takes about ten multiplications for each date.
    return allow_interrupt(&work.work_done, 10.0 * work.n * (work.series.taken + work.links.taken))


cdef inline void clear_tape(Work* work) noexcept nogil:
    """Forget the last evaluation, and give back all its rows."""
    work.rows.taken = work.series.taken = work.links.taken = 0
    work.loop_input = work.loop_output = NULL


cdef inline double* row(Work* work) noexcept nogil:
    """Take a row, whose contents are undefined."""
    return <double*>take_block(&work.rows)


cdef inline double* zero_row(Work* work) noexcept nogil:
    return <double*>memset(row(work), 0, work.n * sizeof(double))


cdef inline double* copied_row(Work* work, const double* source) noexcept nogil:
    cdef double* result = row(work)
    if result != source:  # They are the same only if memory has run out.
        memcpy(result, source, work.n * sizeof(double))
    return result


cdef Series* new_series(Work* work, double* value) noexcept nogil:
    """Return a series with this row of values, which depends on nothing until links lead to it."""
    cdef Series* series = <Series*>take_block(&work.series)
    # Once memory has run out, all new series are the same spare block. Its row must then be valid for all of them.
    series.value = <double*>work.rows.spare if work.series.exhausted else value
    series.varies = False
    return series


cdef void open_stream_on(Work* work, Stream* stream, const Feedback* feedback, double* far_by_d) noexcept nogil:
    """Open a stream whose working space is rows of `work`."""
    cdef double* rows[STREAM_ROWS]
    cdef int index
    for index in range(STREAM_ROWS):
        rows[index] = row(work)
    open_stream(stream, feedback, work.n, rows, far_by_d)


# Writing the tape. A link that could carry no change is left out.


cdef Link* new_link(Work* work, LinkKind kind, Series* target, Series* source) noexcept nogil:
    cdef Link* link = <Link*>take_block(&work.links)
    link.kind = kind
    link.target = target
    link.source = source
    target.varies = True
    return link


cdef void link_series(
    Work* work, Series* target, double factor, const double* slopes, Series* source, Py_ssize_t lag
) noexcept nogil:
    """Record that a change in `source` adds ``factor L^lag (slopes change)`` to `target`. `slopes` may be NULL."""
    cdef Link* link
    if source.varies and factor != 0 and lag < work.n:
        link = new_link(work, LAGGED, target, source)
        link.factor = factor
        link.row = slopes
        link.lag = lag


cdef inline void chain(Work* work, Series* target, Series* source, const double* slopes) noexcept nogil:
    """Record that `target` depends on `source` date by date, with the derivatives `slopes`."""
    link_series(work, target, 1, slopes, source, 0)


cdef bint number_varies(const Work* work, const Number* number) noexcept nogil:
    """Return whether a number depends on any parameter whose derivative is needed."""
    cdef int position
    for position in range(work.size):
        if work.needed[position] and number.slopes[position] != 0:
            return True
    return number.mean != NULL and number.mean.varies


cdef void link_coefficient(
    Work* work, Series* target, double factor, Number number, const double* x, Py_ssize_t lag, Py_ssize_t count
) noexcept nogil:
    """Record that `target` has the term ``factor number L^lag x``, where x is held fixed.

    If x is NULL, the term is ``factor number`` at the first `count` dates.
    """
    cdef Link* link
    if factor != 0 and lag < work.n and number_varies(work, &number):
        link = new_link(work, COEFFICIENT, target, number.mean)
        link.factor = factor
        link.row = x
        link.lag = lag
        link.count = count
        link.details.number = number


cdef void link_parameter(
    Work* work, Series* target, double factor, const double* theta, int position, const double* x, Py_ssize_t lag
) noexcept nogil:
    """Record that the derivative of `target` in one parameter has the term ``factor L^lag x``."""
    if position >= 0 and work.needed[position]:
        link_coefficient(work, target, factor, parameter(theta, position), x, lag, 0)


cdef void link_filter(Work* work, Series* target, const Filter* filter, int d, Series* source) noexcept nogil:
    """Record that `target` is the `filter` of `source`. `d` is the position of the filter's power."""
    cdef Link* link
    if source.varies or work.needed[d]:
        link = new_link(work, FILTERED, target, source)
        link.row = source.value
        link.d = d if work.needed[d] else -1
        link.details.filter = filter[0]


# The two passes


cdef void clear_changes(Work* work) noexcept nogil:
    cdef Series* series
    cdef Py_ssize_t index
    for index in range(work.series.taken):
        series = <Series*>work.series.blocks[index]
        series.change = NULL
        series.mean_change = 0


cdef inline double* change_row(Work* work, Series* series) noexcept nogil:
    """Return the row of changes of a series. If it has none yet, that starts as zeros."""
    if series.change == NULL:
        series.change = zero_row(work)
    return series.change


cdef void add_change(
    Work* work, Series* series, Py_ssize_t first, Py_ssize_t count, double factor, const double* x, const double* slopes
) noexcept nogil:
    """Add `count` elements of ``factor x slopes`` to the change in a series, from the date `first` on.

    `slopes` may be NULL. A new row is written directly, which saves filling it with zeros first.
    """
    cdef bint is_new = series.change == NULL
    cdef double* out
    cdef Py_ssize_t t
    if is_new:
        series.change = row(work)
        memset(series.change, 0, first * sizeof(double))
        memset(series.change + first + count, 0, (work.n - first - count) * sizeof(double))
    out = series.change + first
    if is_new and slopes == NULL:
        for t in range(count):
            out[t] = factor * x[t]
    elif is_new:
        for t in range(count):
            out[t] = factor * slopes[t] * x[t]
    elif slopes == NULL:
        add_lagged(count, out, factor, x, 0)
    else:
        for t in range(count):
            out[t] += factor * slopes[t] * x[t]


cdef void push(Work* work, const Link* link, int position) noexcept nogil:
    """Take one step of the forward pass for the parameter at `position`."""
    cdef Series* target = link.target
    cdef Series* source = link.source
    cdef Py_ssize_t n = work.n, rows_in_use
    cdef double slope
    cdef double* by_d
    cdef Stream stream
    if link.kind == LAGGED:
        if source.change != NULL:
            add_change(work, target, link.lag, n - link.lag, link.factor, source.change, link.row)
    elif link.kind == COEFFICIENT:
        slope = link.details.number.slopes[position]
        if source != NULL:
            slope += link.details.number.by_mean * source.mean_change
        if slope != 0 and link.row != NULL:
            add_change(work, target, link.lag, n - link.lag, link.factor * slope, link.row, NULL)
        elif slope != 0:
            add_constant(link.count, change_row(work, target), link.factor * slope)
    elif link.kind == AVERAGE:
        if source.change != NULL:
            target.mean_change = total(link.count, source.change) / link.count
    elif link.kind == FILTERED:
        if source.change != NULL:
            target.change = row(work)
            apply_filter(&link.details.filter, n, source.change, target.change, NULL)
        if position == link.d:
            by_d = row(work)
            apply_filter(&link.details.filter, n, link.row, row(work), by_d)
            add_change(work, target, 0, n, 1, by_d, NULL)
    elif link.kind == RECURSION:
        if target.change != NULL:
            recurse(n, target.change, &link.details.terms, backwards=False)
    elif target.change != NULL or source.change != NULL:
        change_row(work, target)
        rows_in_use = work.rows.taken
        open_stream_on(work, &stream, &link.details.feedback, NULL)
        add_feedback(&stream, source.change, target.change)
        work.rows.taken = rows_in_use


cdef void pull_through_filter(Work* work, const Link* link, double* gradient) noexcept nogil:
    """Take the backward step of a FILTERED link. The transpose of a filter is the same filter with time reversed."""
    cdef Py_ssize_t n = work.n
    cdef double* buffer = link.target.change  # No later step reads this row, so it can hold other things.
    cdef double* reversed_adjoint = row(work)
    cdef double* by_d = row(work) if link.d >= 0 else NULL
    reverse(n, buffer, reversed_adjoint)
    apply_filter(&link.details.filter, n, reversed_adjoint, buffer, by_d)
    if link.source.varies:
        reverse(n, buffer, reversed_adjoint)
        add_change(work, link.source, 0, n, 1, reversed_adjoint, NULL)
    if by_d != NULL:
        reverse(n, by_d, buffer)
        gradient[link.d] += dot(n, buffer, link.row)


cdef void pull_through_feedback(Work* work, const Link* link) noexcept nogil:
    """Take the backward step of a FEEDBACK link. No other link has its source as a source."""
    cdef Py_ssize_t n = work.n
    link.source.change = row(work)
    cdef Py_ssize_t rows_in_use = work.rows.taken
    cdef double* reversed_adjoint = row(work)
    cdef double* reversed_news_adjoint = row(work)
    cdef Stream stream
    reverse(n, link.target.change, reversed_adjoint)
    open_stream_on(work, &stream, &link.details.feedback, NULL)
    add_transposed_feedback(&stream, reversed_adjoint, reversed_news_adjoint)
    reverse(n, reversed_adjoint, link.target.change)
    reverse(n, reversed_news_adjoint, link.source.change)
    work.rows.taken = rows_in_use


cdef void pull(Work* work, const Link* link, double* gradient) noexcept nogil:
    """Take one step of the backward pass, and add to the `gradient` what the link contributes."""
    cdef double* adjoint = link.target.change
    cdef Series* source = link.source
    cdef Py_ssize_t n = work.n
    cdef double effect
    if link.kind == AVERAGE:
        add_constant(link.count, change_row(work, source), link.target.mean_change / link.count)
    elif adjoint == NULL:
        return
    elif link.kind == LAGGED:
        add_change(work, source, 0, n - link.lag, link.factor, adjoint + link.lag, link.row)
    elif link.kind == COEFFICIENT:
        if link.row == NULL:
            effect = link.factor * total(link.count, adjoint)
        else:
            effect = link.factor * dot(n - link.lag, adjoint + link.lag, link.row)
        add_lagged(work.size, gradient, effect, link.details.number.slopes, 0)
        if source != NULL:
            source.mean_change += effect * link.details.number.by_mean
    elif link.kind == FILTERED:
        pull_through_filter(work, link, gradient)
    elif link.kind == RECURSION:
        recurse(n, adjoint, &link.details.terms, backwards=True)
    else:
        pull_through_feedback(work, link)


cdef struct Loop:
    # The state of the iteration around a loop of the tape.
    double* carried  # the row that one round passes to the next
    int rounds
    double last_change


cdef inline Loop new_loop(Work* work) noexcept nogil:
    return Loop(carried=zero_row(work), rounds=0, last_change=INFINITY)


cdef bint loop_continues(Work* work, Loop* loop, const double* result) noexcept nogil:
    """Keep the `result` of a round, which may be NULL for zeros, and return whether another round is needed.

    If the iteration does not converge, `loop.carried` becomes NaN, and one last round spreads that to all results.
    """
    cdef double change = 0, size = 0
    cdef Py_ssize_t t
    loop.rounds += 1
    if result == NULL or loop.rounds > MOST_ROUNDS:
        return False
    for t in range(work.n):
        change += fabs(result[t] - loop.carried[t])
        size += fabs(result[t])
        loop.carried[t] = result[t]
    if not change > SETTLED_CHANGE * size:  # Written this way, a result with NaN ends the iteration.
        return False
    if change < ACCEPTABLE_CHANGE * size and (change >= loop.last_change or loop.rounds == MOST_ROUNDS):
        return False
    if loop.rounds == MOST_ROUNDS:
        add_constant(work.n, loop.carried, NAN)
    loop.last_change = change
    return True


cdef int forward_pass(Work* work, int position) except -1 nogil:
    """Set the `change` of every series to its derivative in one parameter.

    This takes rows from the pool. The caller should give them back once it has read the changes.
    """
    cdef bint has_loop = work.loop_input != NULL
    cdef Loop loop
    cdef Py_ssize_t index, rows_in_use
    if has_loop:
        loop = new_loop(work)
    rows_in_use = work.rows.taken
    while True:
        clear_changes(work)
        if has_loop:
            work.loop_input.change = loop.carried
        for index in range(work.links.taken):
            push(work, <Link*>work.links.blocks[index], position)
        check_work(work)
        if not (has_loop and loop_continues(work, &loop, work.loop_output.change)):
            return 0
        work.rows.taken = rows_in_use


cdef int backward_pass(Work* work, Series* terms, double* gradient) except -1 nogil:
    """Set `gradient` to that of the sum of the series `terms`. Only the needed elements are meaningful."""
    cdef bint has_loop = work.loop_input != NULL
    cdef Loop loop
    cdef Py_ssize_t index, rows_before = work.rows.taken, rows_in_use
    if has_loop:
        loop = new_loop(work)
    rows_in_use = work.rows.taken
    while True:
        clear_changes(work)
        memset(gradient, 0, work.size * sizeof(double))
        add_constant(work.n, change_row(work, terms), 1)
        if has_loop:
            work.loop_output.change = copied_row(work, loop.carried)
        for index in range(work.links.taken - 1, -1, -1):
            pull(work, <Link*>work.links.blocks[index], gradient)
        check_work(work)
        if not (has_loop and loop_continues(work, &loop, work.loop_input.change)):
            work.rows.taken = rows_before
            return 0
        work.rows.taken = rows_in_use


cdef int copy_derivative(Work* work, Series* series, int position, double* out) except -1 nogil:
    """Set the row `out` to the derivative of a series in one parameter."""
    cdef Py_ssize_t rows_in_use = work.rows.taken
    forward_pass(work, position)
    if series.change == NULL:
        memset(out, 0, work.n * sizeof(double))
    else:
        memcpy(out, series.change, work.n * sizeof(double))
    work.rows.taken = rows_in_use
    return 0


cdef double* keep_row(Work* work, double* kept, Py_ssize_t rows_in_use) noexcept nogil:
    """Give back all rows after the first `rows_in_use`, except for the row `kept`, which may be NULL. Return it."""
    cdef void** blocks = work.rows.blocks
    cdef Py_ssize_t index
    for index in range(rows_in_use, work.rows.taken):
        if blocks[index] == kept:
            blocks[index], blocks[rows_in_use] = blocks[rows_in_use], blocks[index]
            rows_in_use += 1
            break
    work.rows.taken = rows_in_use
    return kept

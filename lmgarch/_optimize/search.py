"""The multistart search for the highest of several local maxima.

The likelihood of a volatility model often has more than one local maximum. The search therefore runs a local
optimisation (sqp.py) from several vectors of starting values, and keeps the distinct maxima in order of merit. It has
these stages, each of which is a method of `Search`:

1. *Nested submodel first.* If the likelihood names a quicker `submodel`, stages 2 to 8 are run on that submodel, and
   its best maxima are the starting values of the full model. If that succeeds, the search goes on at stage 9.
2. *First starting values.* The components' best guess leads to a first maximum.
3. *Grid search.* A grid over the dynamics of each long memory shows where other maxima may lie.
4. *Other candidates.* The components list further starting values for their own parameters.
5. *Repeats.* Stages 3 and 4 take the remaining parameters from the best maximum, so they are repeated if that changes.
6. *Starting values beside the grid* lead to maxima that the grid cannot show.
7. *Special cases.* Simpler models inside this one are searched, and their maxima serve as starting values.
8. *Scattered starting values* are tried if there are signs of many maxima.
9. *The short-memory edge* is a part of FIAPARCH's parameter space that can be reached only with d held at zero.
10. *The polish.* If the likelihood has corners, the optimisation is restarted at the best maximum, or at a higher
    point close to it that the *search among cusps* finds (corners.py).

The constants are explained in settings.py. ``python -m benchmarks.reliability --ablate`` measures what each stage
costs and gains.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from lmgarch._components.parameters import ShortMemoryEdge, SpecialCase, Values
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize import settings
from lmgarch._optimize.corners import higher_cusp
from lmgarch._optimize.maxima import contenders, insert_maximum, merit, wald_statistic
from lmgarch._optimize.problem import Point, Problem
from lmgarch._optimize.sqp import Maximum, Stopping, feasible_start, maximize_locally
from lmgarch._optimize.starts import (
    Round,
    completed,
    fixed_sequence,
    grid_starts,
    has_grid_search,
    other_candidates,
    usual_starts,
)
from lmgarch._utils.types import Array


@dataclass
class _Exploration:
    """A problem that is being searched, and the distinct maxima that have been found so far, best first.

    `depth` is 0 for the model that was asked for and for its submodel, 1 for a special case of either, and 2 for a
    special case of a special case.
    """

    problem: Problem
    depth: int = 0
    maxima: list[Maximum] = field(default_factory=list)

    @property
    def is_special_case(self) -> bool:
        return self.depth > 0


@dataclass
class Search:
    """The search of one call of ``fit``, with its options and a count of its work.

    Attributes
    ----------
    maxiter
        The most iterations of each local optimisation.
    starts
        None asks for the default search, and 1 for a single local optimisation. A larger number asks for a thorough
        search: stage 2 tries that many starting values, in place of stages 1, 6 and 8, more special cases are fitted,
        and no optimisation is abandoned merely for being far behind.
    disp
        Whether to print a line for each local optimisation, other than those of special cases.
    iterations, local_optimizations
        The number of iterations, and of local optimisations, that have been run so far.
    """

    likelihood: Likelihood
    maxiter: int
    starts: int | None = None
    disp: bool = False
    iterations: int = 0
    local_optimizations: int = 0
    # The maxima of each special case, which may be reached by way of several others but is searched only once.
    _special_case_maxima: dict[Hashable, list[Maximum]] = field(default_factory=dict)

    def run(self, fixed: Values, start: Array | None = None, known: Sequence[Maximum] = ()) -> list[Maximum]:
        """Return the distinct maxima, best first. The list is empty if no starting values were feasible.

        If the parameter vector `start` is given, one local optimisation from there takes the place of stages 1 to 9.
        `known` are maxima that have already been found with these `fixed` values, best first. The search then looks
        only for others.
        """
        with np.errstate(all="ignore"):
            problem = Problem.around(self.likelihood, fixed, start)
            known = [maximum for maximum in known if maximum.point.problem.fixed == problem.fixed]
            if known:
                problem = known[0].point.problem
            if start is not None:
                maxima = self._maxima_from(problem, [problem.coordinates(start)])
            else:
                maxima = self._explore(problem, depth=0, known=known)
                if self.starts != 1:
                    self._try_short_memory_edges(_Exploration(problem, maxima=maxima))
            self._polish(maxima)
            self._drop_erratic_maxima(maxima)
            return maxima

    def _explore(self, problem: Problem, depth: int, known: Sequence[Maximum] = ()) -> list[Maximum]:
        """Run stages 1 to 8, and return the maxima."""
        state = _Exploration(problem, depth, list(known))
        is_default_search = not self.starts and not state.is_special_case

        if is_default_search and not known:
            self._fit_submodel_first(state)
            if state.maxima:
                return state.maxima
        self._try_first_starts(state)
        if self.starts == 1:
            return state.maxima
        if state.maxima:
            first_round = Round(origin=state.maxima[0].point)
            self._search_grid(state, first_round)
            self._try_other_candidates(state, first_round)
            if not state.is_special_case:
                self._repeat_from_higher_maxima(state, first_round)
        if is_default_search:
            self._try_starts_beside_grid(state)
        if depth < settings.MAX_NESTING_DEPTH:
            self._fit_special_cases(state)
        if is_default_search:
            self._try_scattered_starts(state)
        return state.maxima

    # The stages

    def _fit_submodel_first(self, state: _Exploration) -> None:
        """Stage 1: search the nested submodel, and optimise the full model from the submodel's best maxima.

        No maxima are added if there is no submodel, or if the best of these optimisations does not converge.
        """
        problem, submodel = state.problem, self.likelihood.submodel
        if not submodel or submodel.keys() & problem.fixed.keys() or len(problem.free) <= len(submodel):
            return
        submodel_maxima = self._explore(Problem(self.likelihood, {**submodel, **problem.fixed}), depth=0)
        starts = [problem.coordinates(point.theta) for point in contenders(submodel_maxima)]
        maxima = self._maxima_from(problem, starts)
        if maxima and maxima[0].status == "converged":
            state.maxima = maxima
            self._optimize_from(state, completed(problem, self.likelihood.starts_beyond_submodel(), maxima[0].point.x))

    def _try_first_starts(self, state: _Exploration) -> None:
        """Stage 2: optimise from the first feasible candidate, or from as many as the user has asked for."""
        if self.starts and not state.is_special_case:
            self._optimize_from(state, fixed_sequence(state.problem, self.starts), thorough=True)
            return
        if state.maxima and has_grid_search(self.likelihood):
            return  # The grid search needs only some maximum to begin from.
        for x in usual_starts(state.problem):
            self._optimize_from(state, [x], thorough=not state.maxima)
            if state.maxima:
                break

    def _search_grid(self, state: _Exploration, this_round: Round) -> None:
        """Stage 3: optimise from the peak of each promising region of the grid, if the model has a grid search."""
        if has_grid_search(self.likelihood):
            self._optimize_from(state, this_round.untried(grid_starts(this_round.origin)))

    def _try_other_candidates(self, state: _Exploration, this_round: Round) -> None:
        """Stage 4: optimise from the other starting values that the components list."""
        self._optimize_from(state, this_round.untried(other_candidates(this_round.origin)))

    def _repeat_from_higher_maxima(self, state: _Exploration, last_round: Round) -> None:
        """Stage 5: repeat stages 3 and 4 for as long as they lead to a clearly higher maximum."""
        for _ in range(settings.MAX_REPEATS):
            best = state.maxima[0].point
            if not best.llf > last_round.origin.llf + settings.REPEAT_GAIN:
                break
            last_round = last_round.followed_from(best)
            self._search_grid(state, last_round)
            self._try_other_candidates(state, last_round)

    def _try_starts_beside_grid(self, state: _Exploration) -> None:
        """Stage 6: optimise from the starting values that the likelihood lists for maxima which the grid misses."""
        self._optimize_from(state, completed(state.problem, self.likelihood.starts_missed_by_grid(state.problem.fixed)))

    def _fit_special_cases(self, state: _Exploration) -> None:
        """Stage 7: optimise from the maximum of each special case that could be higher than the best one so far."""
        for case in self.likelihood.special_cases():
            if self._is_worth_fitting(case, state):
                self._fit_special_case(case, state)

    def _try_scattered_starts(self, state: _Exploration) -> None:
        """Stage 8: if there are signs of many maxima, optimise from all candidates and from random points near them."""
        if self._suspects_many_maxima(state.maxima):
            self._optimize_from(state, fixed_sequence(state.problem), thorough=True)

    def _try_short_memory_edges(self, state: _Exploration) -> None:
        """Stage 9: add the maxima at which a FIAPARCH variance is an APARCH with phi above 1. See `ShortMemoryEdge`."""
        for edge in self.likelihood.edges():
            if edge.d in state.problem.fixed or edge.phi in state.problem.fixed:
                continue
            near_edge = [point for point in contenders(state.maxima) if edge.is_near(point.theta)]
            if near_edge and near_edge[0].problem.fixed.get(edge.d) != 0:
                self._optimize_on_edge(state, edge, near_edge[0])

    def _polish(self, maxima: list[Maximum]) -> None:
        """Stage 10: if the likelihood has corners, replace the best maximum by higher ones close to it.

        An optimisation can end on one corner although the next corner is higher. Each round looks for such a point and
        optimises again from there, or from the same place if it finds none.
        """
        for _ in range(settings.MAX_POLISH_ROUNDS):
            if not maxima or maxima[0].status == "maxiter" or not len(maxima[0].point.kinked):
                break
            best = maxima[0].point
            higher = None if self.starts == 1 else self._search_among_cusps(best)
            restarted = self._maxima_from(best.problem, [best.x if higher is None else higher])
            if not restarted or merit(restarted[0]) < merit(maxima[0]) + settings.POLISH_GAIN:
                break
            maxima[0] = restarted[0]

    def _search_among_cusps(self, best: Point) -> Array | None:
        """Return the coordinates of a higher cusp, if the cusps are so sharp that each is a local maximum."""
        if self.likelihood.lowest_power(best.theta) < settings.CUSP_SEARCH_POWER:
            return higher_cusp(best)
        return None

    def _drop_erratic_maxima(self, maxima: list[Maximum]) -> None:
        """Remove leading maxima whose height depends on rounding. If only one is left, it is marked as stalled.

        A nonlinear recursion such as EGARCH's can amplify rounding errors without limit. The compiled engine and the
        Python code then give different likelihoods, and the maximum is an accident of the arithmetic.
        """
        while maxima and self.likelihood.runs_date_by_date:
            point = maxima[0].point
            if abs(self.likelihood.loglike(point.theta).value.sum() - point.llf) < settings.ERRATIC_GAP:
                return
            if len(maxima) == 1:
                maxima[0].status = "stalled"
                return
            del maxima[0]

    # The details of stages 7 to 9

    def _is_worth_fitting(self, case: SpecialCase, state: _Exploration) -> bool:
        """Return whether a special case is to be searched. `SpecialCase` explains the flags that are read here."""
        problem, maxima = state.problem, state.maxima
        tied = {*case.ties, *case.ties.values()}
        if problem.ties or tied & problem.fixed.keys():
            return False
        if case.terminal:
            return not state.is_special_case
        is_already_imposed = not case.ties and case.values.keys() <= problem.fixed.keys()
        if is_already_imposed or len(problem.free) <= len(case.values):
            return False
        if case.short_memory and has_grid_search(self.likelihood):
            return False  # The grid has a region with d = 0.
        if state.is_special_case and not case.always:
            return False
        if not self.starts and (case.minor or any(case.holds_at(maximum.point.theta) for maximum in maxima)):
            return False
        if not maxima or case.ties or (case.always and not state.is_special_case):
            return True
        is_rejected = wald_statistic(maxima[0], case.values) > settings.WALD_REJECTION
        return not is_rejected

    def _fit_special_case(self, case: SpecialCase, state: _Exploration) -> None:
        """Search one special case, and optimise the larger model from the best maximum of that case."""
        problem = state.problem
        restricted = Problem(self.likelihood, {**case.values, **problem.fixed}, {**case.ties, **problem.ties})
        key = frozenset(restricted.fixed.items()), frozenset(restricted.ties.items())
        if key not in self._special_case_maxima:
            self._special_case_maxima[key] = self._explore(restricted, state.depth + 1)
        if not self._special_case_maxima[key]:
            return
        best_of_case = self._special_case_maxima[key][0].point
        if not case.terminal:
            self._optimize_from(state, [problem.coordinates(best_of_case.theta)])
        elif not state.maxima or best_of_case.llf > state.maxima[0].point.llf - settings.TERMINAL_CASE_MARGIN:
            # The larger model has no feasible points around a terminal case. So the case's own maximum is refined to
            # full precision, and put first.
            state.maxima[:0] = self._maxima_from(restricted, [best_of_case.x], state.depth)

    def _suspects_many_maxima(self, maxima: list[Maximum]) -> bool:
        """Return whether the stages so far may well have missed the highest maximum."""
        if not maxima or maxima[0].status != "converged":
            return True
        likelihood, best = self.likelihood, maxima[0].point
        is_well_covered = likelihood.starts_cover_all_maxima or has_grid_search(likelihood)
        has_close_second = len(maxima) > 1 and maxima[1].point.llf > best.llf - settings.CLOSE_MAXIMA_GAP
        if has_close_second and not is_well_covered:
            return True
        # A power below 1 makes cusps. An extreme outlier makes a maximum for each way the model can explain it.
        return likelihood.lowest_power(best.theta) < 1 or likelihood.largest_share > settings.OUTLIER_SHARE

    def _optimize_on_edge(self, state: _Exploration, edge: ShortMemoryEdge, near: Point) -> None:
        """Optimise from a point `near` the edge, with d held at zero so that phi may exceed one."""
        on_edge = Problem(self.likelihood, {**near.problem.fixed, edge.d: 0.0}, near.problem.ties)
        start = near.theta.copy()
        start[edge.phi] = 1.0
        for maximum in self._maxima_from(on_edge, [on_edge.coordinates(start)]):
            values = dict(enumerate(maximum.point.theta))
            if any(any_edge.contains(values) for any_edge in self.likelihood.edges()):
                state.maxima.append(maximum)
                state.maxima.sort(key=merit, reverse=True)
            elif merit(maximum) > merit(state.maxima[0]) + settings.EDGE_GAIN:
                # Every phi has stayed below one, so this is an ordinary point from which d may move again.
                self._optimize_from(state, [state.problem.coordinates(maximum.point.theta)])

    # Running the local optimisations

    def _optimize_from(self, state: _Exploration, starts: Iterable[Array], thorough: bool = False) -> None:
        """Run a local optimisation from each vector of coordinates, and add the results to the state's maxima.

        If `thorough`, none is abandoned merely for being far behind, or for heading to a known maximum.
        """
        for x in starts:
            maximum = maximize_locally(state.problem, x, self._stopping_rules(state, thorough))
            if maximum is None:
                continue
            self.local_optimizations += 1
            self.iterations += maximum.iterations
            if self.disp and not state.is_special_case:
                print(f"log likelihood {maximum.point.llf:.4f} after {maximum.iterations} iterations: {maximum.status}")
            if maximum.status != "abandoned":
                insert_maximum(state.maxima, maximum)

    def _maxima_from(self, problem: Problem, starts: Iterable[Array], depth: int = 0) -> list[Maximum]:
        """Return the maxima that these starting values lead to, without regard to any that were found before."""
        state = _Exploration(problem, depth)
        self._optimize_from(state, starts)
        return state.maxima

    def _stopping_rules(self, state: _Exploration, thorough: bool) -> Stopping:
        """Return the rules that end the next local optimisation, given the maxima so far."""
        if state.is_special_case:
            # The maximum of a special case only serves as starting values, so it need not be exact.
            maxiter = min(self.maxiter, settings.NESTED_MAXITER)
            tolerance = settings.NESTED_TOLERANCE
        else:
            maxiter = self.maxiter
            tolerance = settings.FINE_TOLERANCE * max(1.0, self.likelihood.nobs / settings.REFERENCE_NOBS)

        first_gap = inf
        if not thorough and not self.starts:
            data_points = max(self.likelihood.size, settings.ABANDON_GAP_MIN_DATA_POINTS)
            first_gap = settings.ABANDON_GAP_PER_DATA_POINT * data_points
            if self.likelihood.has_narrow_ridges:
                first_gap *= settings.ABANDON_GAP_RIDGE_FACTOR

        known = []
        if not thorough:
            # The maxima of a terminal case or of an edge belong to another problem, and so have other coordinates.
            converged = [maximum for maximum in state.maxima if maximum.status == "converged"]
            known = [maximum for maximum in converged if maximum.point.problem is state.problem]

        llf_to_beat = merit(state.maxima[0]) if state.maxima else -inf
        return Stopping(
            maxiter,
            fine_tolerance=tolerance,
            llf_to_beat=llf_to_beat,
            first_gap=first_gap,
            last_gap=settings.CONTENDER_GAP,
            known=known,
        )


def first_start(likelihood: Likelihood) -> Array:
    """Return the first of the components' starting values that can be made feasible, in the data's units."""
    problem = Problem(likelihood, {})
    with np.errstate(all="ignore"):
        for x in usual_starts(problem):
            point = feasible_start(problem, x)
            if point is not None:
                return point.theta
    raise ValueError("With these data, no starting values satisfy the constraints and give a finite likelihood.")

# mypy: disable-error-code="valid-type"
"""Average the log-splines of several warps and penalties, each weighted by its evidence.

A *penalty* is the weight on a spline's roughness, and a warp's *cost* is minus the log of its prior
weight. A spline's *evidence* is log(marginal likelihood * prior weight), in nats. On one warp the
coefficients are averaged over the penalties, and across warps the densities are averaged.

Fitting every warp at every penalty would take ten times as long, and gain under 1%. So each warp
first gets a *rating*: the evidence of a small spline on few cells. Only the best rated warps are
then fitted in full, at a sequence of falling penalties.
"""

import cython
from cython.cimports.libc.float import DBL_MAX
from cython.cimports.libc.math import INFINITY, exp, log, sqrt
from cython.cimports.ppdist._density.approximation_kernel import Function
from cython.cimports.ppdist._fitting.guide.spline_kernel import Coefficients, LogSpline
from cython.cimports.ppdist._fitting.guide.warp import (
    Warp,
    cubic_basis,
    is_singular_above,
    is_singular_below,
    jacobian,
    warped,
)
from cython.cimports.ppdist_solvers._memory import new_bytes, new_doubles
from cython.cimports.ppdist_solvers._types import Index

# The first penalty is the sample size, which makes the spline a quadratic. It stands for all
# stronger penalties too, so this is added to its log prior.
QUADRATIC_PRIOR = cython.declare(cython.double, 3.0)
# The second penalty is the first divided by this.
FIRST_PENALTY_RATIO = cython.declare(cython.double, 30.0)
# Each later penalty is the one before divided by this.
PENALTY_RATIO = cython.declare(cython.double, 6.0)
# Only penalties above this are tried.
WEAKEST_PENALTY = cython.declare(cython.double, 1e-9)
# A penalty's prior weight is penalty^-this, as real columns are rougher than textbook ones.
ROUGHNESS_PRIOR = cython.declare(cython.double, 0.3)
# Warps are rated at this penalty, as well as at the first. Several peaks can make the evidence fall
# and then rise again, but seldom below this penalty, so there a fall ends the sequence.
WEAK_PENALTY = cython.declare(cython.double, 0.02)
# A warp whose evidence is this far below the best spline's gets no weight. The rules for stopping
# early are scaled by it too.
NEGLIGIBLE_NATS = cython.declare(cython.double, 4.0)
# In nats. Several splines add up to their warp's evidence, so one of them gets no weight only if it
# is this much further below the best.
EXTRA_NATS_FOR_ONE_SPLINE = cython.declare(cython.double, 2.0)
# In nats. A rating is rough, so a warp is fitted in full if its rating > the best rating - this.
RATING_TOLERANCE = cython.declare(cython.double, 8.0)
# A warp is skipped if it squeezes the middle half of the sample into less than this share of the
# interval between two knots, as most warps do to heavy tails. Its spline would fail, and slowly.
LEAST_IQR_IN_KNOTS = cython.declare(cython.double, 0.2)
# If the first full fit has more degrees of freedom than this, the small spline was too coarse, and
# the full one rates the warps again. Else a row of ever narrower peaks, or a pole in a large
# sample, would miss the log that it needs.
MOST_FREEDOM_FOR_RATING = cython.declare(cython.double, 10.0)
# A warp's cost counts as degrees of freedom, but as at most this many: one for each wall.
WALLS_FREEDOM = cython.declare(cython.double, 2.0)
# Outside the spline's range, the log density falls by this much for each unit of the warp.
LOG_SLOPE_OUTSIDE = cython.declare(cython.double, 2.0)
# The density is zero from this many units of the warp outside that range, where it is negligible.
FURTHEST_OUTSIDE = cython.declare(cython.double, 300.0)
# A spline's value is capped at this, so that its exponential is finite however wildly it swings.
GREATEST_EXPONENT = cython.declare(cython.double, 100.0)

# Near a bound, a warp that allows a pole has its density capped, over this share of the sample
# times the probability that there is no pole.
MOST_CAPPED_SHARE = cython.declare(cython.double, 0.08)
# Even a certain pole is capped over this many values, as fewer cannot show its height.
LEAST_CAPPED_COUNT = cython.declare(cython.double, 3.0)
# In nats. This is taken off the log odds of a pole, as a warp that allows one also suits mere skew.
POLE_COST = cython.declare(cython.double, 3.0)

# One member of the average: a warp, and its splines averaged over the penalties.
Member = cython.struct(
    warp=Warp,
    rating=cython.double,
    quadratic_rating=cython.double,  # the rating at the first penalty alone
    weight=cython.double,
    low=cython.double,  # the spline's range, on the warp
    high=cython.double,
    evidence=cython.double,  # the log of the sum of exp(evidence) over the penalties
    freedom=cython.double,  # the mean of their effective degrees of freedom
    start=cython.double,  # the range of x outside which the density only decays
    stop=cython.double,
    capped_below=cython.double,  # for x < capped_below, the density is at most low_cap
    capped_above=cython.double,  # for x > capped_above, it is at most high_cap
    low_cap=cython.double,
    high_cap=cython.double,
    coefficients=Coefficients,
)


@cython.final
@cython.cclass
class Average(Function):
    """A job that fits the splines. Once it has run, `height` gives their averaged density.

    `warps` has the rows of `warps_to_try`. Past a wall, the density falls as exp(-distance /
    scale), with one of the two `decay_scales`. An infinite scale marks an end that lies on a bound.
    `floor` is a density that is added everywhere.
    """

    small: LogSpline  # which rates the warps
    spline: LogSpline
    memory: list
    members: cython.pointer[Member]
    size: Index  # the number of members
    fitted: Index  # this many of them, which come first, have been fitted in full
    low_decay: cython.double
    high_decay: cython.double
    floor: cython.double
    no_pole_below: cython.double  # the probability that the low end has no pole
    no_pole_above: cython.double
    best: cython.double  # the greatest evidence of any full spline so far
    best_penalty: cython.double  # that spline's penalty
    best_counts: cython.p_double  # that spline's expected count in each cell
    least_quadratic_rating: cython.double  # a warp that is under this may skip the strong penalties
    # The effective degrees of freedom of the average. Infinite if no warp could be fitted.
    freedom = cython.declare(cython.double, visibility="readonly")

    def __init__(
        self,
        small: LogSpline,
        spline: LogSpline,
        warps: list,
        decay_scales: tuple,
        floor: cython.double,
    ) -> None:
        self.small, self.spline, self.floor = small, spline, floor
        self.low_decay, self.high_decay = decay_scales
        self.size, self.fitted, self.best = len(warps), 0, -INFINITY
        self.memory = []
        self.best_counts = new_doubles(self.memory, spline.cells)
        members = new_bytes(self.memory, self.size * cython.sizeof(Member))
        self.members = cython.cast(cython.pointer[Member], members)
        for i in range(self.size):
            warp = cython.address(self.members[i].warp)
            row = warps[i]
            warp.shape, warp.origin, warp.scale, warp.low_wall, warp.high_wall, warp.cost = row

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def run(self) -> cython.int:
        best_rating = self._rate(LEAST_IQR_IN_KNOTS)
        if best_rating == -INFINITY:  # every warp was passed over, so now none is
            best_rating = self._rate(0)
        self.least_quadratic_rating = best_rating - RATING_TOLERANCE
        while self._fit_next(best_rating - RATING_TOLERANCE):
            if self.fitted == 1 and self.members[0].freedom > MOST_FREEDOM_FOR_RATING:
                best_rating = self._rate_again()
        self._judge_poles()
        self._weigh()
        self._close_ends()
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def kink_after(self, x: cython.double) -> cython.double:
        """The next x at which `height` may have a kink: an outermost value, or a cap's start."""
        kink: cython.double = INFINITY
        for i in range(-1, self.size):  # -1 stands for the outermost values
            below = self.members[i].capped_below if i >= 0 else self.spline.first
            above = self.members[i].capped_above if i >= 0 else self.spline.last
            kink = min(kink, below if below > x else INFINITY, above if above > x else INFINITY)
        return kink

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rate(self, least_iqr: cython.double) -> cython.double:
        """Rate each warp by the small spline, and return the greatest rating.

        A warp under which the interquartile range is less than `least_iqr` knots is passed over.
        """
        best_rating: cython.double = -INFINITY
        for i in range(self.size):
            member = self.members + i
            member.rating = member.quadratic_rating = -INFINITY
            if not self.small.load(cython.address(member.warp)):
                continue
            member.rating = -DBL_MAX  # which still lets the full spline rate it again
            if self.small.iqr_in_knots() >= least_iqr:
                self.small.start_from_normal()
                member.quadratic_rating = self._evidence(self.small, member, self.small.total)
                weak = self._evidence(self.small, member, WEAK_PENALTY)
                member.rating = max(member.quadratic_rating, weak)
                best_rating = max(best_rating, member.rating)
        return best_rating

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rate_again(self) -> cython.double:
        """Rate the other warps by the full spline at `best_penalty`. Return the best evidence."""
        best_rating: cython.double = self.best
        for i in range(1, self.size):
            member = self.members + i
            if member.rating > -INFINITY and self.spline.load(cython.address(member.warp)):
                if self.spline.iqr_in_knots() < LEAST_IQR_IN_KNOTS:
                    member.rating = -INFINITY
                    continue
                self.spline.start_from(self.best_counts)
                member.rating = self._evidence(self.spline, member, self.best_penalty)
                best_rating = max(best_rating, member.rating)
        return best_rating

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _evidence(
        self, spline: LogSpline, member: cython.pointer[Member], penalty: cython.double
    ) -> cython.double:
        """Fit the spline, and return its log marginal likelihood plus its log prior."""
        prior = -member.warp.cost - ROUGHNESS_PRIOR * log(penalty)
        return spline.fit(penalty) + prior + (QUADRATIC_PRIOR if penalty == spline.total else 0.0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _fit_next(self, least_rating: cython.double) -> cython.bint:
        """Fit the best rated of the remaining warps in full, if its rating is above `least_rating`.

        Returns whether to go on. After a warp whose evidence ends far below the best, those with
        lower ratings are not tried.
        """
        member = self.members + self.fitted
        if self.fitted == self.size:
            return False
        # Swap the best rated warp into the next place.
        for i in range(self.fitted + 1, self.size):
            if self.members[i].rating > member.rating:
                member.warp, self.members[i].warp = self.members[i].warp, member.warp
                member.rating, self.members[i].rating = self.members[i].rating, member.rating
                member.quadratic_rating, self.members[i].quadratic_rating = (
                    self.members[i].quadratic_rating,
                    member.quadratic_rating,
                )
        if not member.rating > least_rating:
            return False
        member.evidence, member.freedom = -INFINITY, 0
        if self.spline.load(cython.address(member.warp)):
            self._fit_penalties(member)
        self.fitted += 1
        return member.evidence > self.best - 2 * NEGLIGIBLE_NATS or self.fitted == 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _fit_penalties(self, member: cython.pointer[Member]) -> cython.void:
        """Fit the loaded warp at falling penalties, while a weaker one may still get weight."""
        member.low, member.high = self.spline.low, self.spline.high
        for j in range(self.spline.knots):
            member.coefficients[j] = 0
        penalty: cython.double = self.spline.total
        near_best: cython.double = self.best_penalty * PENALTY_RATIO * PENALTY_RATIO
        if (
            self.best > -INFINITY
            and near_best < penalty / FIRST_PENALTY_RATIO
            and member.quadratic_rating < self.least_quadratic_rating
        ):
            penalty = near_best  # stronger penalties would get no weight
            self.spline.start_from(self.best_counts)
        else:
            self.spline.start_from_normal()
        peak: cython.double = -INFINITY  # the greatest evidence on this warp
        while penalty > WEAKEST_PENALTY:
            evidence = self._evidence(self.spline, member, penalty)
            if evidence == -INFINITY:
                return
            peak = max(peak, evidence)
            if evidence > self.best:
                self.best, self.best_penalty = evidence, penalty
                for i in range(self.spline.cells):
                    self.best_counts[i] = self.spline.expected[i]
            if evidence > self.best - NEGLIGIBLE_NATS - EXTRA_NATS_FOR_ONE_SPLINE:
                self._include(member, evidence)

            # A weaker penalty can at most remove the misfit, which is -likelihood. Of that, about
            # half a nat for each cell is noise and will stay, give or take two standard deviations.
            noise: cython.double = self.spline.cells / 2.0
            attainable = evidence - self.spline.likelihood - noise + 2 * sqrt(noise)
            if evidence < peak - NEGLIGIBLE_NATS and penalty < 2 * WEAK_PENALTY:
                return
            if (
                evidence < peak - NEGLIGIBLE_NATS / 2
                and attainable < self.best - NEGLIGIBLE_NATS / 2
            ):
                return
            penalty /= FIRST_PENALTY_RATIO if penalty == self.spline.total else PENALTY_RATIO

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _include(self, member: cython.pointer[Member], evidence: cython.double) -> cython.void:
        """Add the spline to its warp's running average, with weight exp(evidence)."""
        top = max(evidence, member.evidence)
        member.evidence = top + log(exp(evidence - top) + exp(member.evidence - top))
        share = exp(evidence - member.evidence)
        member.freedom += share * (self.spline.freedom() - member.freedom)
        for j in range(self.spline.knots):
            member.coefficients[j] += share * (self.spline.coefficients[j] - member.coefficients[j])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _judge_poles(self) -> cython.void:
        """Set the probability of no pole at each end, from the warps that allow none there."""
        # The weights of the warps without a pole, and with one. 1e-300 prevents 0 / 0.
        low = cython.declare(cython.double[2], [1e-300, 0])
        high = cython.declare(cython.double[2], [1e-300, 0])
        for i in range(self.fitted):
            member = self.members + i
            weight = exp(member.evidence - self.best)
            low[1 if is_singular_below(cython.address(member.warp)) else 0] += weight
            high[1 if is_singular_above(cython.address(member.warp)) else 0] += weight
        self.no_pole_below = low[0] / (low[0] + low[1] * exp(-POLE_COST))
        self.no_pole_above = high[0] / (high[0] + high[1] * exp(-POLE_COST))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _weigh(self) -> cython.void:
        """Drop the warps of negligible evidence. Set the others' weights, and `freedom`."""
        total: cython.double = 0.0
        self.size = 0
        for i in range(self.fitted):
            if self.members[i].evidence > self.best - NEGLIGIBLE_NATS:
                self.members[i].weight = exp(self.members[i].evidence - self.best)
                total += self.members[i].weight
                self.members[self.size] = self.members[i]
                self.size += 1
        self.freedom = 0.0 if self.size else INFINITY
        for i in range(self.size):
            member = self.members + i
            member.weight /= total
            warp_freedom = min(max(member.warp.cost, 0.0), WALLS_FREEDOM)
            self.freedom += member.weight * (member.freedom + warp_freedom)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _close_ends(self) -> cython.void:
        """Set each member's `start`, `stop` and caps.

        Under a log or a root that starts at a bound, the density there is zero or infinite whatever
        the data. So it stops at the outermost value, and the less likely a pole is, the further in
        it is capped.
        """
        most = MOST_CAPPED_SHARE * self.spline.total
        least = min(LEAST_CAPPED_COUNT, most)
        for i in range(self.size):
            member = self.members + i
            member.start, member.stop = member.warp.low_wall, member.warp.high_wall
            member.capped_below, member.capped_above = self.spline.first, self.spline.last
            if self.low_decay == INFINITY and is_singular_below(cython.address(member.warp)):
                place = self.spline.source.quantile(max(most * self.no_pole_below, least))
                member.capped_below = max(place, self.spline.first)
                member.start = self.spline.first
            if self.high_decay == INFINITY and is_singular_above(cython.address(member.warp)):
                above = max(most * self.no_pole_above, least)
                place = self.spline.source.quantile(self.spline.total - above)
                member.capped_above = min(place, self.spline.last)
                member.stop = self.spline.last
            member.low_cap = self._density(member, member.capped_below)
            member.high_cap = self._density(member, member.capped_above)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _density(self, member: cython.pointer[Member], x: cython.double) -> cython.double:
        """One member's density at x, before any cap: exp(spline) times the warp's Jacobian."""
        basis = cython.declare(cython.double[4])
        place = warped(cython.address(member.warp), x)
        beyond = max(member.low - place, place - member.high, 0.0)
        if not beyond < FURTHEST_OUTSIDE:  # which is so too if x is off the warp
            return 0.0
        length: cython.double = member.high - member.low
        along = min(max((place - member.low) / length, 0.0), 1.0) * (self.spline.knots - 3)
        knot: Index = min(cython.cast(Index, along), self.spline.knots - 4)
        cubic_basis(along - knot, basis)
        exponent: cython.double = -LOG_SLOPE_OUTSIDE * beyond
        for k in range(4):
            exponent += basis[k] * member.coefficients[knot + k]
        on_warp = exp(min(exponent, GREATEST_EXPONENT)) / (length * self.spline.total)
        return on_warp * jacobian(cython.address(member.warp), x, place)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def height(self, x: cython.double) -> cython.double:
        """The averaged density at x."""
        total: cython.double = self.floor
        for i in range(self.size):
            member = self.members + i
            inside = min(max(x, member.start), member.stop)
            height = self._density(member, inside)
            # The data cannot show a rise past their outermost values, so a pole is cut off there.
            if x < member.capped_below:
                height = height if height < member.low_cap else member.low_cap
                height *= exp(min(x - inside, 0.0) / self.low_decay)
            elif x > member.capped_above:
                height = height if height < member.high_cap else member.high_cap
                height *= exp(min(inside - x, 0.0) / self.high_decay)
            total += member.weight * height
        return total

# mypy: disable-error-code="valid-type"
"""Average the splines of several warps and penalties, each by its marginal likelihood.

Fitting every warp at every penalty would take ten times as long, and gain under 1%. So a small
spline on few cells rates the warps first, and only the best go down the whole ladder of penalties.
On one warp the coefficients are averaged, and across warps the densities.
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
    slope,
    warped,
)
from cython.cimports.ppdist_solvers._memory import new_bytes, new_doubles
from cython.cimports.ppdist_solvers._types import Index

# The ladder starts at the sample size, where the spline is a quadratic. That rung stands for all
# stronger penalties, so it gets this many nats of prior weight, and the next is a long step down.
QUADRATIC_PRIOR = cython.declare(cython.double, 3.0)
FIRST_STEP = cython.declare(cython.double, 30.0)
STEP = cython.declare(cython.double, 6.0)
WEAKEST_PENALTY = cython.declare(cython.double, 1e-9)
# The prior favours weak penalties by this power. Real columns are rougher than textbook ones.
ROUGHNESS_PRIOR = cython.declare(cython.double, 0.3)
# Several peaks can make the evidence fall and then rise again, but seldom below this penalty. The
# warps are rated at it, too.
WEAK_PENALTY = cython.declare(cython.double, 0.02)
# In nats. A rung this far behind the best has no say.
FAR_BEHIND = cython.declare(cython.double, 4.0)
# In nats. The rating is rough, so a warp is tried if it is within this of the first.
RATING_ERROR = cython.declare(cython.double, 8.0)
# A spline is not tried on a warp that squeezes the middle half of the sample into less than this
# much of the way between two knots, as most do to heavy tails. It would fail, and slowly.
LEAST_RESOLUTION = cython.declare(cython.double, 0.2)
# A shape with more degrees of freedom is beyond the small spline, and the warps are rated again.
# Else a row of ever narrower peaks, or a pole in a large sample, would miss the log that it needs.
INTRICATE = cython.declare(cython.double, 10.0)
# Walls are two parameters at most, whatever their price.
WALLS_FREEDOM = cython.declare(cython.double, 2.0)
# Past the end of its warp, the log density falls by this much for each unit of the warp.
FALL = cython.declare(cython.double, 2.0)

# At a bound, a pole that the data do not call for is levelled off over up to this share of them.
LEVELLED_SHARE = cython.declare(cython.double, 0.08)
# Even a real one is, over this many values, as fewer cannot show its height.
LEAST_LEVELLED = cython.declare(cython.double, 3.0)
# In nats. A warp with a pole also suits skew, so it takes this much more evidence to show the pole.
POLE_HANDICAP = cython.declare(cython.double, 3.0)

# A warp, and the average of its splines, which span `low` to `high` on it. In the data's units the
# curve runs from `start` to `stop`, and towards each end it may not rise above a cap.
Member = cython.struct(
    warp=Warp,
    rating=cython.double,
    as_quadratic=cython.double,
    weight=cython.double,
    low=cython.double,
    high=cython.double,
    evidence=cython.double,
    freedom=cython.double,
    start=cython.double,
    stop=cython.double,
    capped_below=cython.double,
    capped_above=cython.double,
    low_cap=cython.double,
    high_cap=cython.double,
    coefficients=Coefficients,
)


@cython.final
@cython.cclass
class Average(Function):
    """The averaged density, once it has been run. `freedom` is infinite if no warp can serve.

    Past a wall, it falls exponentially at the scale of a skirt. An infinite skirt marks an end on
    a bound. `floor` is added everywhere.
    """

    small: LogSpline  # which rates the warps
    spline: LogSpline
    memory: list
    members: cython.pointer[Member]  # the first `fitted` have been down the ladder
    size: Index
    fitted: Index
    low_skirt: cython.double
    high_skirt: cython.double
    floor: cython.double
    low_doubt: cython.double  # how likely it is that each end has no pole
    high_doubt: cython.double
    best: cython.double  # the greatest evidence of any rung so far, and its penalty
    best_penalty: cython.double
    best_counts: cython.p_double  # what that rung expects in each cell
    quadratic_bar: cython.double  # the rating under which a quadratic has no hope
    freedom = cython.declare(cython.double, visibility="readonly")

    def __init__(
        self,
        small: LogSpline,
        spline: LogSpline,
        warps: list,
        skirts: tuple,
        floor: cython.double,
    ) -> None:
        self.small, self.spline, self.floor = small, spline, floor
        self.low_skirt, self.high_skirt = skirts
        self.size, self.fitted, self.best = len(warps), 0, -INFINITY
        self.memory = []
        self.best_counts = new_doubles(self.memory, spline.cells)
        members = new_bytes(self.memory, self.size * cython.sizeof(Member))
        self.members = cython.cast(cython.pointer[Member], members)
        for i in range(self.size):
            warp = cython.address(self.members[i].warp)
            warp.shape, warp.origin, warp.scale, warp.low_wall, warp.high_wall, warp.price = warps[
                i
            ]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1)
    def run(self) -> cython.int:
        leader = self._rate(LEAST_RESOLUTION)
        if leader == -INFINITY:
            leader = self._rate(0)
        self.quadratic_bar = leader - RATING_ERROR
        while self._fit_next(leader - RATING_ERROR):
            if self.fitted == 1 and self.members[0].freedom > INTRICATE:
                leader = self._rate_again()
        self._doubt_poles()
        self._weigh()
        self._close_ends()
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def kink_after(self, x: cython.double) -> cython.double:
        """Kinks are at the outermost values, and where a curve meets its cap."""
        kink: cython.double = INFINITY
        for i in range(-1, self.size):
            below = self.members[i].capped_below if i >= 0 else self.spline.first
            above = self.members[i].capped_above if i >= 0 else self.spline.last
            kink = min(kink, below if below > x else INFINITY, above if above > x else INFINITY)
        return kink

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rate(self, least_resolution: cython.double) -> cython.double:
        """Set each warp's `rating`, its evidence by the small spline, and return the greatest."""
        leader: cython.double = -INFINITY
        for i in range(self.size):
            member = self.members + i
            member.rating = member.as_quadratic = -INFINITY
            if not self.small.load(cython.address(member.warp)):
                continue
            member.rating = -DBL_MAX  # which still lets the full spline rate it again
            if self.small.resolution() >= least_resolution:
                self.small.start_from_a_bell()
                member.as_quadratic = self._evidence(self.small, member, self.small.total)
                weak = self._evidence(self.small, member, WEAK_PENALTY)
                member.rating = max(member.as_quadratic, weak)
                leader = max(leader, member.rating)
        return leader

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _rate_again(self) -> cython.double:
        """Rate the other warps with the full spline, at the first one's best penalty."""
        leader: cython.double = self.best
        for i in range(1, self.size):
            member = self.members + i
            if member.rating > -INFINITY and self.spline.load(cython.address(member.warp)):
                if self.spline.resolution() < LEAST_RESOLUTION:
                    member.rating = -INFINITY
                    continue
                self.spline.start_from(self.best_counts)
                member.rating = self._evidence(self.spline, member, self.best_penalty)
                leader = max(leader, member.rating)
        return leader

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _evidence(
        self, spline: LogSpline, member: cython.pointer[Member], penalty: cython.double
    ) -> cython.double:
        prior = -member.warp.price - ROUGHNESS_PRIOR * log(penalty)
        return spline.fit(penalty) + prior + (QUADRATIC_PRIOR if penalty == spline.total else 0.0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _fit_next(self, least_rating: cython.double) -> cython.bint:
        """Take the best rated warp down the ladder, if its rating is that high.

        Returns whether to go on. After one that ends far behind, the rest have no hope.
        """
        member = self.members + self.fitted
        if self.fitted == self.size:
            return False
        for i in range(self.fitted + 1, self.size):
            if self.members[i].rating > member.rating:
                member.warp, self.members[i].warp = self.members[i].warp, member.warp
                member.rating, self.members[i].rating = self.members[i].rating, member.rating
                member.as_quadratic, self.members[i].as_quadratic = (
                    self.members[i].as_quadratic,
                    member.as_quadratic,
                )
        if not member.rating > least_rating:
            return False
        member.evidence, member.freedom = -INFINITY, 0
        if self.spline.load(cython.address(member.warp)):
            self._descend(member)
        self.fitted += 1
        return member.evidence > self.best - 2 * FAR_BEHIND or self.fitted == 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _descend(self, member: cython.pointer[Member]) -> cython.void:
        """Fit each penalty from the last one's answer, while a weaker one may still have a say."""
        member.low, member.high = self.spline.low, self.spline.high
        for j in range(self.spline.knots):
            member.coefficients[j] = 0
        penalty: cython.double = self.spline.total
        nearby: cython.double = self.best_penalty * STEP * STEP
        if (
            self.best > -INFINITY
            and nearby < penalty / FIRST_STEP
            and member.as_quadratic < self.quadratic_bar
        ):
            penalty = nearby  # the rungs above have no hope
            self.spline.start_from(self.best_counts)
        else:
            self.spline.start_from_a_bell()
        peak: cython.double = -INFINITY
        while penalty > WEAKEST_PENALTY:
            evidence = self._evidence(self.spline, member, penalty)
            if evidence == -INFINITY:
                return
            peak = max(peak, evidence)
            if evidence > self.best:
                self.best, self.best_penalty = evidence, penalty
                for i in range(self.spline.cells):
                    self.best_counts[i] = self.spline.expected[i]
            if evidence > self.best - FAR_BEHIND - 2:
                self._include(member, evidence)

            # All that is left to gain is the misfit, less the half nat a cell that is noise.
            noise: cython.double = self.spline.cells / 2.0
            hope = evidence - self.spline.likelihood - noise + 2 * sqrt(noise)
            if evidence < peak - FAR_BEHIND and penalty < 2 * WEAK_PENALTY:
                return
            if evidence < peak - FAR_BEHIND / 2 and hope < self.best - FAR_BEHIND / 2:
                return
            penalty /= FIRST_STEP if penalty == self.spline.total else STEP

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _include(self, member: cython.pointer[Member], evidence: cython.double) -> cython.void:
        """Add the spline to its warp's running average."""
        top = max(evidence, member.evidence)
        member.evidence = top + log(exp(evidence - top) + exp(member.evidence - top))
        share = exp(evidence - member.evidence)
        member.freedom += share * (self.spline.freedom() - member.freedom)
        for j in range(self.spline.knots):
            member.coefficients[j] += share * (self.spline.coefficients[j] - member.coefficients[j])

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _doubt_poles(self) -> cython.void:
        """Weigh the warps that cannot have a pole at each end against those that can."""
        low = cython.declare(cython.double[2], [1e-300, 0])  # without a pole, and with one
        high = cython.declare(cython.double[2], [1e-300, 0])
        for i in range(self.fitted):
            member = self.members + i
            weight = exp(member.evidence - self.best)
            low[1 if is_singular_below(cython.address(member.warp)) else 0] += weight
            high[1 if is_singular_above(cython.address(member.warp)) else 0] += weight
        self.low_doubt = low[0] / (low[0] + low[1] * exp(-POLE_HANDICAP))
        self.high_doubt = high[0] / (high[0] + high[1] * exp(-POLE_HANDICAP))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _weigh(self) -> cython.void:
        """Keep the warps that have a say, and give them weights that add up to one."""
        total: cython.double = 0.0
        self.size = 0
        for i in range(self.fitted):
            if self.members[i].evidence > self.best - FAR_BEHIND:
                self.members[i].weight = exp(self.members[i].evidence - self.best)
                total += self.members[i].weight
                self.members[self.size] = self.members[i]
                self.size += 1
        self.freedom = 0.0 if self.size else INFINITY
        for i in range(self.size):
            member = self.members + i
            member.weight /= total
            self.freedom += member.weight * (
                member.freedom + min(max(member.warp.price, 0.0), WALLS_FREEDOM)
            )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _close_ends(self) -> cython.void:
        """Say where each warp's curve stops.

        A log or a root that starts at a bound is zero or infinite there, whatever the data. So it
        stops at the outermost value, and a pole is capped further in the more it is in doubt.
        """
        levelled = LEVELLED_SHARE * self.spline.total
        least = min(LEAST_LEVELLED, levelled)
        for i in range(self.size):
            member = self.members + i
            member.start, member.stop = member.warp.low_wall, member.warp.high_wall
            member.capped_below, member.capped_above = self.spline.first, self.spline.last
            if self.low_skirt == INFINITY and is_singular_below(cython.address(member.warp)):
                place = self.spline.source.quantile(max(levelled * self.low_doubt, least))
                member.capped_below = max(place, self.spline.first)
                member.start = self.spline.first
            if self.high_skirt == INFINITY and is_singular_above(cython.address(member.warp)):
                above = max(levelled * self.high_doubt, least)
                place = self.spline.source.quantile(self.spline.total - above)
                member.capped_above = min(place, self.spline.last)
                member.stop = self.spline.last
            member.low_cap = self._curve(member, member.capped_below)
            member.high_cap = self._curve(member, member.capped_above)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _curve(self, member: cython.pointer[Member], x: cython.double) -> cython.double:
        """One warp's density, in the data's units."""
        basis = cython.declare(cython.double[4])
        place = warped(cython.address(member.warp), x)
        beyond = max(member.low - place, place - member.high, 0.0)
        if not beyond < 300:
            return 0.0
        length: cython.double = member.high - member.low
        along = min(max((place - member.low) / length, 0.0), 1.0) * (self.spline.knots - 3)
        knot: Index = min(cython.cast(Index, along), self.spline.knots - 4)
        cubic_basis(along - knot, basis)
        exponent: cython.double = -FALL * beyond
        for k in range(4):
            exponent += basis[k] * member.coefficients[knot + k]
        rate = exp(min(exponent, 100.0)) / (length * self.spline.total)  # finite, however wild
        return rate * slope(cython.address(member.warp), x, place)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def height(self, x: cython.double) -> cython.double:
        total: cython.double = self.floor
        for i in range(self.size):
            member = self.members + i
            inside = min(max(x, member.start), member.stop)
            height = self._curve(member, inside)
            # The data cannot show a rise past their outermost values, so a pole is cut off there.
            if x < member.capped_below:
                height = height if height < member.low_cap else member.low_cap
                height *= exp(min(x - inside, 0.0) / self.low_skirt)
            elif x > member.capped_above:
                height = height if height < member.high_cap else member.high_cap
                height *= exp(min(inside - x, 0.0) / self.high_skirt)
            total += member.weight * height
        return total

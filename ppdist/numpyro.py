"""A fit as a NumPyro distribution. Needs ``ppdist[numpyro]``."""

from ._extras import import_extra

import_extra("numpyro", "numpyro")

import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike
from numpyro.distributions import Distribution, constraints
from numpyro.distributions.util import validate_sample
from scipy.stats.distributions import rv_frozen

from ._distribution import PiecewiseContinuous, PiecewiseDiscrete
from ._distribution.priors import Backend, Formulas, Tables, prior_of

__all__ = ["Piecewise"]

# The tensor operations that `Formulas` is written in, as JAX has them.
_JAX = Backend(
    xp=jnp,
    searchsorted=jnp.searchsorted,
    take=partial(jnp.take, mode="clip"),
    stop_gradient=jax.lax.stop_gradient,
)

# The supports that have a type of their own in NumPyro, by their least and greatest value.
_NAMED_REAL_SUPPORTS = {
    (-math.inf, math.inf): constraints.real,
    (0.0, math.inf): constraints.positive,
    (0.0, 1.0): constraints.unit_interval,
}
# The same on the integers.
_NAMED_INTEGER_SUPPORTS = {
    (0.0, math.inf): constraints.nonnegative_integer,
    (1.0, math.inf): constraints.positive_integer,
    (0.0, 1.0): constraints.boolean,
}


class Piecewise(Distribution):
    """A fit as a NumPyro distribution, for a prior or a likelihood.

    It has no parameters and an empty batch shape, which ``expand`` and ``numpyro.plate`` enlarge.
    Every method works under ``jit``, ``vmap`` and ``grad``, in JAX's default float type.

    Parameters
    ----------
    dist : PiecewiseContinuous or PiecewiseDiscrete
        A fit without atoms, which may be frozen with one ``loc`` and ``scale``. Times are plain
        numbers of the data's ticks since 1970, and quantities plain numbers of the data's unit.
    validate_args : bool, optional
        Whether `log_prob` warns of values outside the support, as elsewhere in NumPyro.

    Raises
    ------
    ValueError
        If the fit has atoms, or JAX's float type is too coarse for it.

    Examples
    --------
    >>> import numpy as np, numpyro, ppdist, ppdist.numpyro
    >>> dist = ppdist.fit(np.random.default_rng(0).gamma(3, size=4000))
    >>> prior = ppdist.numpyro.Piecewise(dist)
    >>> def model(counts):
    ...     rate = numpyro.sample("rate", prior)
    ...     numpyro.sample("counts", numpyro.distributions.Poisson(rate), obs=counts)
    >>> print(f"{prior.cdf(2.0):.1f} {dist.cdf(2.0):.1f}")
    0.3 0.3
    """

    arg_constraints: ClassVar[dict[str, Any]] = {}
    # The prior is static data of the pytree. If its arrays were leaves, NumPyro would take their
    # axis for a batch dimension.
    pytree_aux_fields = ("_prior",)

    def __init__(
        self,
        dist: PiecewiseContinuous | PiecewiseDiscrete | rv_frozen,
        *,
        validate_args: bool | None = None,
    ) -> None:
        self._prior = prior_of(dist)
        self._tables()  # raises now, if the float type will not do
        super().__init__(validate_args=validate_args)

    @property
    def support(self) -> constraints.Constraint:
        """The fit's support, under NumPyro's name for it if it has one, as ``positive``.

        NumPyro mixes two distributions only if their supports are of one type.
        """
        ends = self._prior.low, self._prior.high
        named = _NAMED_INTEGER_SUPPORTS if self._prior.discrete else _NAMED_REAL_SUPPORTS
        return named[ends] if ends in named else self._closed_support()

    def _validate_sample(self, value: ArrayLike) -> jax.Array:
        """NumPyro's check in `log_prob`. The bound 0 passes it, though it is not ``positive``."""
        if self.support is constraints.positive:
            value = jnp.where(jnp.equal(value, 0), 1, value)
        return super()._validate_sample(value)

    def _closed_support(self) -> constraints.Constraint:
        """The fit's support, with its bounds included."""
        low, high = self._prior.low, self._prior.high
        if self._prior.discrete:
            # An end stays a float if it is infinite, or too large for JAX's default int32.
            ends = [int(end) if abs(end) < 2**31 else end for end in (low, high)]
            if math.isfinite(low) and math.isinf(high):
                return constraints.integer_greater_than(ends[0])
            return constraints.integer_interval(*ends)
        if math.isinf(low):
            return constraints.less_than_eq(high)
        if math.isinf(high):
            return constraints.greater_than_eq(low)
        return constraints.interval(low, high)

    @property
    def has_rsample(self) -> bool:
        return not self._prior.discrete

    @property
    def has_enumerate_support(self) -> bool:
        return self._prior.discrete and math.isfinite(self._prior.high - self._prior.low)

    def enumerate_support(self, expand: bool = True) -> jax.Array:
        """Every value of a discrete fit that has both bounds."""
        if not self.has_enumerate_support:
            raise NotImplementedError(
                "only a discrete fit with both bounds can be enumerated; "
                "fit integers with bounds=(low, high)"
            )
        values = jnp.arange(int(self._prior.low), int(self._prior.high) + 1)
        values = values.reshape(-1, *(1 for _ in self.batch_shape))
        return jnp.broadcast_to(values, (len(values), *self.batch_shape)) if expand else values

    def sample(self, key: jax.Array, sample_shape: tuple[int, ...] = ()) -> jax.Array:
        """Random draws, which are integers if the fit is discrete."""
        draws = self._evaluate(Formulas.draw, jax.random.uniform(key, self.shape(sample_shape)))
        return draws.astype(int) if self._prior.discrete else draws

    @validate_sample
    def log_prob(self, value: ArrayLike) -> jax.Array:
        """The log of the density, or of an integer's probability."""
        return self._evaluate(Formulas.logpdf, value)

    def cdf(self, value: ArrayLike) -> jax.Array:
        """The probability of a value up to and including `value`."""
        return self._evaluate(Formulas.cdf, value)

    def log_cdf(self, value: ArrayLike) -> jax.Array:
        """The log of `cdf`, accurate however far into either tail."""
        return self._evaluate(Formulas.logcdf, value)

    def icdf(self, q: ArrayLike) -> jax.Array:
        """The least value whose `cdf` is at least `q`, as a float."""
        return self._evaluate(Formulas.ppf, q)

    @property
    def mean(self) -> jax.Array:
        """The fit's mean."""
        return jnp.full(self.batch_shape, self._prior.mean_and_variance()[0])

    @property
    def variance(self) -> jax.Array:
        """The fit's variance."""
        return jnp.full(self.batch_shape, self._prior.mean_and_variance()[1])

    def entropy(self) -> jax.Array:
        """The fit's entropy, in nats."""
        return jnp.full(self.batch_shape, self._prior.entropy())

    def _tables(self) -> Tables:
        """The arrays that `Formulas` reads, in JAX's current default float type."""
        return self._prior.tables(jnp.result_type(float), "call numpyro.enable_x64() first")

    def _evaluate(self, formula: Callable[..., jax.Array], value: ArrayLike) -> jax.Array:
        return _apply(formula, self._prior.discrete, self._tables(), jnp.asarray(value, float))


@partial(jax.jit, static_argnums=(0, 1))
def _apply(
    formula: Callable[..., jax.Array], discrete: bool, tables: Tables, value: jax.Array
) -> jax.Array:
    """A method of `Formulas`, such as `logpdf`, at `value`.

    It is compiled as a whole. Without ``jit``, JAX would compile a hundred operations one by one.
    """
    return formula(Formulas(_JAX, tables, discrete), value)

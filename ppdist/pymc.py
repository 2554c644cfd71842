"""A fit as a PyMC distribution. Needs ``ppdist[pymc]``."""

from ._extras import import_extra

import_extra("pymc", "pymc")

import math
from collections.abc import Callable
from typing import Any

import pytensor
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.distribution import Distribution, SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.distributions.truncated import Truncated, _truncated
from pymc.logprob import abstract
from pymc.pytensorf import normalize_rng_param
from pytensor.gradient import disconnected_grad
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.utils import normalize_size_param
from scipy.stats.distributions import rv_frozen

from ._distribution import PiecewiseContinuous, PiecewiseDiscrete
from ._distribution.priors import Backend, Formulas, Prior, prior_of

__all__ = ["Piecewise"]

# The tensor operations that `Formulas` is written in, as PyTensor has them.
_PYTENSOR = Backend(
    xp=pt,
    searchsorted=pt.searchsorted,
    take=lambda column, row: pt.constant(column)[row],
    stop_gradient=disconnected_grad,
)


def _evaluate(prior: Prior, formula: Callable[..., TensorVariable], value: Any) -> TensorVariable:
    """The graph of a method of `Formulas`, such as `logpdf`, at each element of `value`."""
    dtype = pytensor.config.floatX
    tables = prior.tables(dtype, 'set pytensor.config.floatX to "float64"')
    value = pt.as_tensor(value).astype(dtype)
    # The value is flattened, as Numba cannot search for a scalar, nor the C back end index by a
    # matrix.
    results = formula(Formulas(_PYTENSOR, tables, prior.discrete), value.ravel())
    results = results.reshape(value.shape, ndim=value.ndim)
    return pt.specify_shape(results, value.type.shape)


class _PiecewiseRV(SymbolicRandomVariable):
    """The PyTensor Op behind `Piecewise`, which passes uniform draws through the inverse cdf.

    The fit is its attribute `prior`, and not an input of the graph.
    """

    name = "piecewise"
    extended_signature = "[rng],[size]->[rng],()"
    _print_name = ("Piecewise", "\\operatorname{Piecewise}")
    prior: Prior

    @classmethod
    def rv_op(cls, prior: Prior, *, size: Any = None, rng: Any = None) -> TensorVariable:
        """A random variable of this `size`, made by a new Op for `prior`."""
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        inner_rng = rng.type()
        node = pt.random.uniform.make_node(inner_rng, size, pt.constant(0.0), pt.constant(1.0))
        next_rng, uniform = node.outputs
        draws = _evaluate(prior, Formulas.draw, uniform)
        draws = draws.astype("int64") if prior.discrete else draws
        op = cls(inputs=[inner_rng, size], outputs=[next_rng, draws])
        op.prior = prior
        return op(rng, size)

    def rebuild_rv(self, **kwargs: Any) -> TensorVariable:
        """The same variable with another `size` or `rng`. PyMC calls this to resize it."""
        return self.rv_op(self.prior, **kwargs)

    def evaluate(
        self, formula: Callable[..., TensorVariable], value: Any, size: Any
    ) -> TensorVariable:
        """The formula at `value`, broadcast against the variable's own shape."""
        results = _evaluate(self.prior, formula, value)
        return results if rv_size_is_none(size) else results + pt.zeros(size, results.dtype)


class _IntegerQuantilesRV(_PiecewiseRV):
    """A discrete fit whose inverse cdf gives integers, for use within `Truncated`.

    A truncated variable takes the type of the inverse cdf. That is a float for `_PiecewiseRV`, to
    hold infinity and NaN, so PyMC would treat the variable as continuous.
    """


class Piecewise(Distribution):
    """A fit as a PyMC distribution, for a prior or a likelihood.

    Call ``Piecewise("name", dist)`` in a model, or ``Piecewise.dist(dist)`` for a variable to pass
    to ``Truncated``, ``Censored``, ``Mixture``, ``logp``, ``logcdf``, ``icdf`` or ``draw``. Other
    keywords, such as ``shape``, ``dims`` and ``observed``, are those of any PyMC distribution.

    Examples
    --------
    >>> import numpy as np, pymc as pm, ppdist, ppdist.pymc
    >>> dist = ppdist.fit(np.random.default_rng(0).gamma(3, size=4000))
    >>> with pm.Model() as model:
    ...     rate = ppdist.pymc.Piecewise("rate", dist)
    ...     counts = pm.Poisson("counts", rate, observed=[4, 2, 5])
    >>> model.value_vars
    [rate_log__]
    """

    rv_type = _PiecewiseRV
    rv_op = _PiecewiseRV.rv_op

    @classmethod
    def dist(
        cls, dist: PiecewiseContinuous | PiecewiseDiscrete | rv_frozen, **kwargs: Any
    ) -> TensorVariable:
        """A variable that belongs to no model. It takes ``shape`` or ``size``.

        Parameters
        ----------
        dist : PiecewiseContinuous or PiecewiseDiscrete
            A fit without atoms, which may be frozen with one ``loc`` and ``scale``. Times are
            plain numbers of the data's ticks since 1970, and quantities of the data's unit.

        Raises
        ------
        ValueError
            If the fit has atoms, or PyTensor's float type is too coarse for it.
        """
        return super().dist([prior_of(dist)], **kwargs)


# PyMC finds a variable's log density, cdf and so on by the type of its Op, in these registries.


@abstract._logprob.register(_PiecewiseRV)
def _logp(op: _PiecewiseRV, values: Any, rng: Any, size: Any, **kwargs: Any) -> TensorVariable:
    (value,) = values
    return op.evaluate(Formulas.logpdf, value, size)


@abstract._logcdf.register(_PiecewiseRV)
def _logcdf(op: _PiecewiseRV, value: Any, rng: Any, size: Any, **kwargs: Any) -> TensorVariable:
    return op.evaluate(Formulas.logcdf, value, size)


def _logccdf(op: _PiecewiseRV, value: Any, rng: Any, size: Any, **kwargs: Any) -> TensorVariable:
    return op.evaluate(Formulas.logsf, value, size)


if hasattr(abstract, "_logccdf"):  # an older PyMC derives it from the log cdf
    abstract._logccdf.register(_PiecewiseRV, _logccdf)


@abstract._icdf.register(_PiecewiseRV)
def _icdf(op: _PiecewiseRV, q: Any, rng: Any, size: Any, **kwargs: Any) -> TensorVariable:
    quantiles = op.evaluate(Formulas.ppf, q, size)
    return quantiles.astype("int64") if isinstance(op, _IntegerQuantilesRV) else quantiles


@_truncated.register(_PiecewiseRV)
def _truncate(op: _PiecewiseRV, lower: Any, upper: Any, size: Any, rng: Any, own_size: Any) -> Any:
    """Truncate a discrete fit as an `_IntegerQuantilesRV`, so that it stays an integer variable."""
    if not op.prior.discrete or isinstance(op, _IntegerQuantilesRV):
        raise NotImplementedError  # which asks for PyMC's general method
    integers = _IntegerQuantilesRV.rv_op(op.prior, size=own_size)
    # `max_n_steps` limits rejection sampling, which is not used when there is an inverse cdf.
    return Truncated.rv_op(integers, lower, upper, max_n_steps=1, size=size)


@_support_point.register(_PiecewiseRV)
def _starting_point(op: _PiecewiseRV, rv: TensorVariable, rng: Any, size: Any) -> TensorVariable:
    """Where a sampler starts: the median, or another quantile if the density there is low."""
    point = pt.constant(op.prior.starting_point(), dtype="float64").astype(rv.dtype)
    return point if rv_size_is_none(size) else pt.full(size, point)


@transforms._default_transform.register(_PiecewiseRV)
def _transform(op: _PiecewiseRV, rv: TensorVariable) -> Any:
    """The map from the support to the real line on which the sampler works, if one is needed.

    It is the one that PyMC's own distributions with this support use, since a `Mixture` gets a
    transform only if its components share it.
    """
    low, high = op.prior.low, op.prior.high
    if op.prior.discrete or (low, high) == (-math.inf, math.inf):
        return None
    if (low, high) == (0, math.inf):
        return transforms.log
    if (low, high) == (0, 1):
        return transforms.logodds
    return transforms.Interval(*(end if math.isfinite(end) else None for end in (low, high)))

"""The fit of one series that has a mean model, groups or regressors."""

from functools import partial

from astropy.modeling import Model
from astropy.modeling.models import Const1D

from ..modeling.base import parts_of
from ..modeling.baselines import LEVEL, Baselines, check_terms, hold_own_level, is_relative
from ..modeling.constraints import Constraints
from ..modeling.exposed import inheriting, require_short_exposures
from ..modeling.expression import Expression
from ..modeling.harmonic import SCALE, HarmonicModel
from ..modeling.per_group import PerGroup, held_values, resolved
from ..modeling.priors import freed, moved_inside
from ..noise.fits import NoiseFit
from ..noise.model import NoiseModel
from ..series.cleaning import require_points
from ..series.series import Series
from ..series.source import Source
from ..utils.arrays import Floats
from .circular import circular_if_as_good
from .findings import Findings
from .level import anchors_if_adrift
from .mean_fit import MeanFit, export, missing_level
from .objective import Penalties
from .options import OWN_NOISE, Options
from .signals import Searches, with_signal
from .solution import solve_mean_and_noise


def mean_function(
    model: "Model | None",
    series: Series,
    source: Source,
    options: Options,
    keep_form: bool = False,
) -> tuple[Expression | Baselines, list[str]]:
    """Return the mean as a function of its free parameters, and those that it holds."""
    will_fit = options.method != "fixed" and model is not None
    names, held = options.model_per_group, {}
    per_group = resolved(model, names) if names else []
    for name, full_name in zip(names, per_group, strict=True):
        if (by_label := options.held_by_group.get(name)) is not None:
            held[full_name] = held_values(model, full_name, by_label, series.grouping)
    if series.groups is not None and _has_free_scale(model) and SCALE not in per_group:
        per_group.append(SCALE)
    if model is None:
        model = Const1D(0.0)
    elif per_group:
        model = model.copy()
    for name in model.param_names if per_group else ():
        getattr(model, name).fixed = name not in per_group and (
            model.fixed[name] or not will_fit
        )
    will_fit = will_fit or bool(per_group)
    expression = Expression(
        model, series, source.unit, source.calendar, will_fit, keep_form
    )
    if series.groups is None:
        return expression, []
    taken = {"group", "n", LEVEL, "jitter", *options.model_per_group, *model.param_names}
    taken |= {"tau", "sigma", "process"} if OWN_NOISE in options.per_group else set()
    fitted = [name for name in per_group if name not in held]
    check_terms(series, len(fitted) + options.jitter, taken)
    relative = is_relative(model)
    replaced = hold_own_level(expression, series, relative, per_group)
    inner = PerGroup(expression, fitted, held, series) if per_group else expression
    return Baselines(inner, series, relative), replaced


def _has_free_scale(model: "Model | None") -> bool:
    return isinstance(model, HarmonicModel) and not model.fixed.get(SCALE, True)


def fit_with_model(
    series: Series,
    source: Source,
    noise: NoiseModel,
    options: Options,
    searches: Searches,
) -> tuple[MeanFit, NoiseFit[Floats]]:
    """Find any signal that the model leaves open; fit the model and the noise."""
    model, of_signal = options.model, Findings()
    if model is not None:
        model, of_signal = with_signal(model, series, source, noise, options, searches)
        require_short_exposures(model, series)
        model = inheriting(model, series.exposures)
    if priors := options.model_priors:
        model = moved_inside(freed(model, list(priors)), priors, series, source.calendar)
    if model is not None and searches.start:
        model = model.copy()
        for name, value in searches.start.items():
            getattr(model, name).value = value
    expression, held = mean_function(model, series, source, options)
    penalties = Penalties(Constraints(expression, priors) or None)
    n_free = len(expression.start)
    if isinstance(model, HarmonicModel) and n_free >= len(model.linear_names):
        model.require_points(series)
    require_points(series, noise.n_parameters + n_free)
    model_first = options.method == "two-stage" or not n_free
    solved = partial(
        solve_mean_and_noise, expression, series, noise, model_first, options.maxiter
    )
    solution, fit = circular_if_as_good(expression, penalties, solved)
    anchors = None
    has_free_level = is_relative(model) and (series.groups or not model_first)
    if has_free_level and (anchors := anchors_if_adrift(solution, series)):
        anchored = penalties._replace(anchors=anchors)
        solution, fit = circular_if_as_good(expression, anchored, solved)
    mean = export(expression, solution, series, not model_first)
    harmonic = (part for part in parts_of(mean.model) if isinstance(part, HarmonicModel))
    edges = filter(None, (part.period_on_edge(series.span) for part in harmonic))
    may_lack_level = model_first and not series.groups
    findings = of_signal._replace(
        model_converged=mean.findings.model_converged,
        unconstrained=mean.findings.unconstrained,
        edge_period=next(edges, None),
        missing_level=missing_level(mean, series) if may_lack_level else None,
    )
    return mean._replace(held=tuple(held), findings=findings, anchors=anchors), fit

"""Every flag, with its rule and its words."""

import math
import warnings
from collections.abc import Callable
from enum import IntFlag
from typing import NamedTuple, TypeAlias

import numpy as np

from ..noise.composite import summands
from ..noise.fits import NoiseFit
from ..noise.leftovers import ADVICE
from ..noise.separate import SeparateNoise
from ..utils import constants as limits
from ..utils.arrays import Booleans, Floats, Integers
from ..utils.durations import duration
from ..utils.errors import IARWarning, listing
from .diagnostics import Diagnostics

_OneOrMany: TypeAlias = Diagnostics[float] | Diagnostics[Floats]
_Verdict: TypeAlias = bool | np.bool_ | Booleans
# The sigma from which a prior and the data are in conflict.
_CONFLICT = 4.0


class FlagRule(NamedTuple):
    """All that there is to a flag."""

    #: It takes the diagnostics of one fit or of many, so it uses ``&`` and ``|``.
    holds: Callable[[_OneOrMany], _Verdict]
    #: What the summary says.
    sentence: Callable[[Diagnostics[float]], str]
    #: When it is raised and what to do, as the manual says it.
    when: str
    cure: str
    #: Only a flag that means that the numbers may be plain wrong warns.
    warns: bool = False


def _differ(old: Floats | float, new: Floats | float, factor: Floats | float) -> _Verdict:
    return (old > factor * new) | (new > factor * old)


def _pairs_decide(d: _OneOrMany) -> _Verdict:
    if d.thinned is None:
        return False
    thinned = d.thinned.fit
    # tau must move by three of its errors, taken as a factor between 1.5 and 20.
    factor = np.exp(np.minimum(np.maximum(3 * thinned.log_tau_err, math.log(1.5)), 3.0))
    before, after = d.fit.likelihood_ratio, thinned.likelihood_ratio
    has_moved = (after > limits.SIGNIFICANT_RATIO) & _differ(
        d.fit.slowest, thinned.slowest, factor
    )
    has_vanished = (before > limits.SIGNIFICANT_RATIO) & (
        after < limits.INSIGNIFICANT_RATIO
    )
    return has_moved | has_vanished


def _name_pairs(d: Diagnostics[float]) -> str:
    assert d.thinned is not None
    pairs = d.thinned.rows
    rows = "; ".join(f"{a} and {b}" for a, b in pairs[:5])
    more = f"; {len(pairs) - 5} more pairs" if len(pairs) > 5 else ""
    options = "jitter=True" if d.noise.has_white_noise else "dy=True or jitter=True"
    cure = "" if d.noise.jitter else f", or allow for their noise with {options}"
    return (
        f"Nearly equal times decide this fit (rows {rows}{more}). Without one row of each "
        f"pair, tau is {duration(d.thinned.fit.tau)}. Average or drop those rows{cure}."
    )


def _sigmas(fit: NoiseFit[float] | NoiseFit[Floats]) -> Floats | float:
    """Return sigma; or, of a fit of bands, that of each."""
    p = fit.parameters
    return (
        p.sigma
        if p.by_group is None or p.by_group.sigmas is None
        else p.sigma * p.by_group.sigmas
    )


def _jitter_overturns(d: _OneOrMany) -> _Verdict:
    if (refit := d.with_jitter) is None:
        return d.has_zero_errors and not d.noise.jitter
    has_moved = _differ(d.fit.slowest, refit.fit.slowest, limits.MATERIAL_CHANGE)
    return has_moved & (refit.gain > limits.JITTER_GAIN) | d.has_zero_errors


def _clipping_overturns(d: _OneOrMany) -> _Verdict:
    if (refit := d.without_outliers) is None:
        return False
    sigma_has_moved = _differ(_sigmas(d.fit), _sigmas(refit.fit), limits.MATERIAL_CHANGE)
    if d.findings.band_scales:
        sigma_has_moved = np.any(sigma_has_moved)
    tau_has_moved = _differ(d.fit.slowest, refit.fit.slowest, limits.MATERIAL_CHANGE)
    return (tau_has_moved | sigma_has_moved) & (refit.gain > limits.CLIPPING_GAIN)


def _quoted(
    d: Diagnostics[float], amplitudes: Floats | float, changes: Floats | float, digits: int
) -> str:
    """Write an amplitude; or, of several bands, that of the one which changes most."""
    if not d.findings.band_scales:
        return f"{amplitudes:.{digits}g}"
    k = int(np.argmax(changes))
    band, scale = list(d.findings.band_scales.items())[k]
    return f"{abs(scale) * np.ravel(amplitudes)[k]:.{digits}g} in band {band}"


def _name_excess(d: Diagnostics[float]) -> str:
    if d.with_jitter is None:
        return (
            "The error bars are all zero, so the fit ignored them, and took white noise "
            "for the process. Give true errors, or use jitter=True to fit their size."
        )
    p = d.with_jitter.fit.parameters
    jitters = (
        p.jitter * p.by_group.jitters if d.findings.band_scales and p.by_group else p.jitter
    )
    return (
        "The data scatter more than their error bars allow, and that passes for correlated "
        f"noise. With a jitter of {_quoted(d, jitters, jitters, 2)}, tau is "
        f"{duration(p.tau)}. "
        "Refit with jitter=True."
    )


def _name_outliers(d: Diagnostics[float]) -> str:
    assert d.without_outliers is not None
    rows, refit = d.without_outliers.rows, d.without_outliers.fit
    changes = np.abs(np.log((_sigmas(refit) + 1e-300) / (_sigmas(d.fit) + 1e-300)))
    cure = 'Refit with outliers="clip".'
    if d.was_clipped:
        cure = "Clipping left them in: lower its threshold, or model what they are."
    return (
        f"{len(rows)} point(s) that their neighbours contradict decide this fit (rows "
        f"{listing(rows.tolist(), 5)}). Without them tau is {duration(refit.tau)} and "
        f"sigma {_quoted(d, _sigmas(refit), changes, 3)}. {cure}"
    )


def _name_short(d: Diagnostics[float]) -> str:
    _, lead = max(summands(d.noise.term, d.fit.parameters), key=lambda pair: pair[1].sigma)
    is_periodic = lead.extras.get("noise_period", math.inf) < min(d.fit.tau, d.span)
    cures = []
    if not d.findings.band_scales:
        signal = "this period, if it is a true one," if is_periodic else "the slow trend"
        cures.append(f"If there is a signal, put {signal} in the model.")
    if d.noise.process == "iar":
        cures.append(
            "For many objects of one kind, use fit_population, and do not select on this "
            "flag."
        )
    # A ratio just below the minimum must not be printed as the minimum itself.
    ratio = min(d.span / d.fit.slowest, limits.MINIMUM_SPAN - 1)
    spans = "The data span"
    if isinstance(d.noise, SeparateNoise):
        spans = "The group with the largest sigma spans"
    scale = (
        "the strongest oscillation's lifetime" if is_periodic else "the fitted time scale"
    )
    fault = (
        f"{spans} only {ratio:.2g} times {scale}, and it takes {limits.MINIMUM_SPAN:.0f} "
        "to measure that. It and sigma are more often too low than too high, so quote its "
        "interval."
    )
    return " ".join([fault, *cures])


def _name_misfit(d: Diagnostics[float]) -> str:
    left = f"leaves correlation behind ({d.statistics.misfit:.1f} sigma)"
    if d.findings.leftovers:
        kinds = " ".join(ADVICE[kind](*at) for kind, at in d.findings.leftovers.items())
        # These two are quicker than the cures of what is left, and often enough.
        first = [] if d.noise.is_chosen else ['process="auto"']
        if "steps" in d.findings.leftovers and not d.was_clipped:
            first.append('outliers="clip", since a flare looks like a step')
        quick = f"First try {' and '.join(first)}. " if first else ""
        return f"The noise model {left}, so errors may be off. {quick}{kinds}"
    jitter = "" if d.noise.jitter or not d.noise.is_gaussian else ", or try jitter=True"
    cure = f'Use process="auto", or put the signal in the model{jitter}.'
    if d.findings.band_scales:
        cure = (
            "Where you have not yet, allow for lags, free the correlation, or use "
            'process="auto". If the flag stays, the intervals of any lags may be '
            "too narrow."
        )
    return (
        f"The process {left}, so the noise is smoother than it, oscillates, or has several "
        f"time scales. tau is then only a rough scale, and errors may be off. {cure}"
    )


def _name_blur(d: Diagnostics[float]) -> str:
    assert d.findings.blur is not None
    cadence, gain, _, overlaps = d.findings.blur
    if overlaps:
        return (
            f"The exposures are longer than the {duration(cadence)} between points, and "
            f"the model fits better without them, by {gain:.0f} in chi-square. Its shape "
            'is biased. Correct them, or refit with exposure="cadence".'
        )
    return (
        f"The model fits better, by {gain:.0f} in chi-square, if it is averaged over the "
        f"{duration(cadence)} between points. So the exposures are long, and its shape is "
        'biased. Give their length as exposure=, or refit with exposure="cadence".'
    )


def _in_conflict(d: _OneOrMany) -> list[str]:
    return [name for name, sigmas in d.findings.tensions.items() if sigmas > _CONFLICT]


def at_edge(period: float | None) -> str:
    """Say that a period ended on its bound."""
    return (
        f"The period stopped at {period:.7g} d, the end of its range, so a better one lies "
        "beyond. Widen minimum_period and maximum_period."
    )


class Flag(IntFlag):
    """Conditions to know about before using a fit; :doc:`/flags` explains each.

    The numbers are stored in metadata and catalogues, and never change.

    Examples
    --------
    >>> from astro_iar import Flag
    >>> Flag.WHITE in Flag(9)
    True
    """

    def __new__(cls, value: int, rule: "FlagRule | None" = None) -> "Flag":
        flag = int.__new__(cls, value)
        flag._value_ = value
        if rule is not None:
            flag._rule = rule
        return flag

    _rule: FlagRule

    # fmt: off
    WHITE = 1, FlagRule(
        lambda d: d.fit.tau == 0,
        lambda d: "Uncorrelated noise fits best, so tau is 0. Quote the upper end of its "
        "interval as a limit."
        if d.fit.parameters.sigma
        else "sigma goes to 0: white noise explains all the scatter, so tau is "
        "undetermined.",
        "Uncorrelated noise fits best, and ``tau`` is 0.",
        "Quote the interval's upper end as a limit.",
    )
    SHORT_BASELINE = 2, FlagRule(
        lambda d: d.span < limits.MINIMUM_SPAN * d.fit.slowest,
        _name_short,
        "The data span under 15 times the fitted ``tau`` (:ref:`why 15 <short-baseline>`).",
        "Quote ``tau``'s interval and ``sigma_hat``, or model the slow trend. For many "
        "objects, :doc:`fit the population </populations>`, and never select on this flag.",
    )
    CLOSE_PAIRS = 4, FlagRule(
        _pairs_decide,
        _name_pairs,
        "A few times are nearly equal, and a fit without one row of each pair tells "
        "another story. The warning names the rows.",
        "Use ``dy`` or ``jitter``, or average those rows.",
        warns=True,
    )
    MERGED_TIMES = 8, FlagRule(
        lambda d: d.n_merged > 0,
        lambda d: f"{d.n_merged} row(s) had the time of another but a different value, and "
        "were averaged with it. To keep them apart, use dy=True or jitter=True.",
        "Different values at one time were averaged.",
        "Use ``dy`` or ``jitter``, which keep them apart.",
        warns=True,
    )
    NOISE_DOMINATED = 16, FlagRule(
        lambda d: d.noise_share > limits.MAX_NOISE_SHARE,
        lambda d: "The error bars, which this fit did not use, explain "
        f"{min(d.noise_share, 1):.0%} of the point-to-point variance. Such noise hides "
        "long correlations and shortens tau. Refit with dy=True, under the Gaussian "
        "model.",
        "The table's error bars were not used, and explain over 30% of the point-to-point "
        "variance.",
        "Refit with ``dy=True``.",
    )
    NOT_CONVERGED = 32, FlagRule(
        lambda d: (d.fit.converged == 0) | (not d.findings.model_converged),
        lambda d: f"The search for the {'mean' if d.fit.converged else 'noise'} model did "
        "not converge, so these numbers may not be the maximum. Try other starting values, "
        "fewer free parameters, or another distribution.",
        "A search stopped short of the maximum.",
        "Try other starting values, or fewer free parameters.",
        warns=True,
    )
    FAILED = 64, FlagRule(
        lambda d: False,
        str,
        "In a survey, the light curve could not be fitted.",
        "Read its ``error``.",
    )
    UNCONSTRAINED = 128, FlagRule(
        lambda d: bool(d.findings.unconstrained),
        lambda d: f"The data do not constrain {listing(d.findings.unconstrained)}, so do "
        "not quote the value or its error. fit.sample() carries that doubt into the other "
        "parameters; give it priors= if you know more. Fixing it at a guess, "
        "such as an impact of 0, makes their errors several times too small.",
        "The data do not constrain a named parameter of the model, or its profile "
        "likelihood is still flat six error bars away.",
        "Use ``fit.sample()``, with bounds or ``priors``. Do not fix it at a guess.",
        warns=True,
    )
    RIVAL_PERIOD = 256, FlagRule(
        lambda d: d.findings.rival is not None,
        lambda d: str(d.findings.rival),
        "Another period, of the model or of the noise, is within 5 in log-likelihood.",
        "Fold at both, or narrow the range.",
        warns=True,
    )
    NO_BASELINE = 512, FlagRule(
        lambda d: d.findings.missing_level is not None,
        lambda d: f"The model has no free level, and the data lie "
        f"{d.findings.missing_level:+.3g} "
        "from it. That bends its parameters and passes for correlated noise. Multiply the "
        "model by Const1D, or add one.",
        "A two-stage model has no free level. A constant would halve its residuals' "
        "variance, and move a parameter by over three errors.",
        "Multiply it by ``Const1D``, or add one.",
        warns=True,
    )
    EXCESS_SCATTER = 1024, FlagRule(
        _jitter_overturns,
        _name_excess,
        "The error bars are too small, or all zero. With ``jitter`` the likelihood ratio "
        "gains over 8, and ``tau`` moves by over a tenth.",
        "Refit with ``jitter=True``.",
        warns=True,
    )
    OUTLIERS = 2048, FlagRule(
        _clipping_overturns,
        _name_outliers,
        "A few points lie far from what their neighbours predict. The rest reject the "
        "fit, and move ``tau`` or ``sigma`` by over a tenth.",
        'Refit with ``outliers="clip"``.',
        warns=True,
    )
    MISFIT = 4096, FlagRule(
        lambda d: d.statistics.misfit > limits.SURE_DEVIATE,
        _name_misfit,
        "The errors of prediction are still correlated, at some lag in time.",
        'Use ``process="auto"``, or model the signal. If the flag stays, the summary says '
        "what is left.",
    )
    LARGE_ERRORS = 8192, FlagRule(
        lambda d: (d.statistics.white_excess > limits.LARGE_ERRORS) & d.noise.errors,
        lambda d: f"The error bars are at least {d.statistics.white_excess:.2g} times the "
        "scatter of the data, and so can hide correlation. Check their unit, or say "
        "dy=False and use jitter=True in their place.",
        "The error bars are surely over 1.3 times too large.",
        "Check their unit, or say ``dy=False, jitter=True``.",
    )
    WEAK_SIGNAL = 16384, FlagRule(
        lambda d: (d.findings.false_alarm or 0.0) > limits.WEAK_SIGNAL,
        lambda d: "The search would find so strong a signal in correlated noise with a "
        f"probability of {d.findings.false_alarm:.2g}. Do not take it for real without "
        "more data.",
        "The period or transit that was found has a false-alarm probability above 1%.",
        "Do not take the signal for real.",
    )
    RIVAL_LAG = 32768, FlagRule(
        lambda d: bool(d.findings.rival_lag),
        lambda d: f"{d.findings.rival_lag} Look at fit.plot(), and change the range of "
        "lags.",
        "A separate peak, over three cadences away and beyond a valley of 7.5, is within 5 "
        "in log-likelihood; or the 95% interval reaches the edge of the range, or fills "
        "half of it.",
        "Look at the figure. Widen ``lags``, or narrow it by what else you know.",
        warns=True,
    )
    DOUBTFUL_TRANSIT = 65536, FlagRule(
        lambda d: bool(d.findings.transit_doubt),
        lambda d: f"{d.findings.transit_doubt} Look at the figure of find_transits.",
        "The transit that was found rests on one event, has unequal odd and even depths, "
        "or stands in noise that is a ``MISFIT``.",
        "Look at the figure of `~astro_iar.find_transits`.",
    )
    GROUPS_DIFFER = 131072, FlagRule(
        lambda d: bool(d.findings.disagreeing),
        lambda d: f"The noise of group {listing(d.findings.disagreeing, 4)} is unlike that "
        "which the groups share, so errors that rest on it may be too small. Refit with "
        'per_group="noise".',
        "A group's own IAR process fits it far better than the noise that all share.",
        'Refit with ``per_group="noise"``.',
    )
    EQUAL_MINIMA = 262144, FlagRule(
        lambda d: d.findings.equal_minima,
        lambda d: "The folded curve has a binary's shape, and its minima cannot be told "
        "apart. So the orbit may be twice this period, which rival_period holds. "
        "Colours or velocities can tell.",
        "The curve is symmetric about one sharp minimum, as a binary of two like stars is "
        "at half its orbit.",
        "If the star is a binary, weigh ``rival_period``, which is twice the period.",
    )
    EDGE_PERIOD = 524288, FlagRule(
        lambda d: d.findings.edge_period is not None,
        lambda d: at_edge(d.findings.edge_period),
        "The period stopped at an end of the range that was asked for.",
        "Widen the range.",
        warns=True,
    )
    LONG_EXPOSURES = 1048576, FlagRule(
        lambda d: bool(d.findings.blur and d.findings.blur.gain > limits.BLUR_GAIN),
        _name_blur,
        "The exposures are not known, or would overlap, and the model fits better by over "
        "9 in chi-square if it is averaged over the time between points.",
        'Give ``exposure``, or say ``exposure="cadence"``.',
        warns=True,
    )
    PRIOR_CONFLICT = 2097152, FlagRule(
        lambda d: bool(_in_conflict(d)),
        lambda d: f"The data contradict the prior of {listing(_in_conflict(d))}, so the "
        "fit is a compromise that suits neither. Check its value and its unit: a density "
        "is in g/cm3, a duration in hours, and an angle in degrees. A wrong density may "
        "also mean an eccentric orbit, or a blend.",
        "A prior and the rest of the fit disagree by over 4 sigma.",
        "Check the prior and its unit, and compare a fit without it.",
        warns=True,
    )
    # fmt: on


FLAG_RULES = {flag: flag._rule for flag in Flag}
WARNED = sum(flag for flag, rule in FLAG_RULES.items() if rule.warns)
_RULES = [(int(flag), rule.holds) for flag, rule in FLAG_RULES.items()]


def raised(diagnostics: _OneOrMany) -> int | Integers:
    """Return the sum of the flags whose rules hold, for one fit or for each of many."""
    flags: int | Integers = 0
    for value, rule in _RULES:
        flags = flags + value * rule(diagnostics)  # type: ignore[assignment]
    return flags


def warn_of(flags: int, diagnostics: Diagnostics[float]) -> None:
    """Warn the caller of a public function of each flag that warns."""
    for flag in Flag(flags & WARNED) if flags else ():
        warnings.warn(FLAG_RULES[flag].sentence(diagnostics), IARWarning, stacklevel=3)

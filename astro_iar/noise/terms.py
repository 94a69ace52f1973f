"""The Gaussian processes. Each is a small class that gives its blocks of the state.

`astro_iar.kernels.state_space.blocks` has the blocks' equations.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import reduce
from typing import ClassVar, NamedTuple

import numpy as np

from ..utils.arrays import Booleans, Floats, Numbers
from ..utils.durations import duration
from .parameters import (
    NOISE_PERIOD,
    SIGMA,
    TAU,
    AnyParameters,
    Parameter,
    Parameters,
    parameters_of,
)


class Block(NamedTuple):
    """One state that decays, or two that also turn into each other. The first is seen."""

    sigma: Floats | float
    #: The inverse of the decay rate; 0 for white noise.
    tau: Floats | float
    #: The angular frequency at which a pair would turn without damping; None for one state.
    omega: Floats | float | None = None
    #: Whether the second state takes all the damping and the noise, and not half of them.
    is_smooth: bool = False

    def numbers(self) -> tuple[Floats | float, ...]:
        """Return the block as the kernels take it, the time of its slowest decay first."""
        if self.omega is None:
            return (self.tau,)
        is_red = np.greater(self.tau, 0)
        decay, omega = 1 / np.where(is_red, self.tau, 1.0), self.omega
        drag = decay * self.is_smooth * is_red
        # At critical damping, a frequency that is lost in rounding stands in for 0.
        size = np.maximum(np.sqrt(np.abs((omega - drag) * (omega + drag))), 1e-9 * decay)
        is_overdamped = omega < drag
        # decay - size, without its cancellation.
        slow_rate = np.where(is_overdamped, omega**2 / (decay + size), decay)
        slowest = is_red / np.maximum(slow_rate, 1e-300)
        return slowest, np.where(is_overdamped, -size, size), omega, drag, decay - drag

    def shape_weights(self) -> list[list[float]]:
        """Return the derivatives of one block's covariance, in the shapes of `derivatives`.

        They are by log sigma, by the log of a stretch of time, and by log tau alone.
        """
        decay = 1 / float(self.tau)
        if self.omega is None:
            return [[2, 0, 0, 0], [0, 0, decay, 0], [0, 0, 0, 0]]
        omega = float(self.omega)
        if not self.is_smooth:
            return [[2, 0, 0, 0], [0, 0, decay, -omega], [0, 0, decay, 0]]
        squared = (omega - decay) * (omega + decay)
        # At critical damping the shapes cancel, and this keeps their weights finite.
        size = decay * omega / math.copysign(max(abs(squared), 1e-8 * decay**2), squared)
        return [[2, 0, 0, 0], [0, 0, 0, -omega], [0, size, size * omega, size * decay]]

    def covariance(self, lags: Floats) -> Floats:
        """Return the covariance of two values that lie so far apart."""
        if not self.tau:
            return self.sigma**2 * (lags == 0)
        slowest, *others = self.numbers()
        envelope = self.sigma**2 * np.exp(-lags / slowest)
        if not others:
            return envelope
        f, _, drag, _ = others
        if f > 0:
            return envelope * (np.cos(f * lags) + drag * np.sin(f * lags) / f)
        return envelope * (1 + np.expm1(2 * f * lags) * (1 + drag / f) / 2)

    def spectrum(self, frequencies: Floats) -> Floats:
        """Return the power per unit of frequency, over positive frequencies."""
        if not self.tau:
            return 0 * frequencies
        w = 2 * np.pi * frequencies
        if self.omega is None:
            return 4 * self.sigma**2 * self.tau / (1 + (w * self.tau) ** 2)
        # The rates at which the two states decay.
        a, b = (1 - self.is_smooth) / self.tau, (1 + self.is_smooth) / self.tau
        response = (a * b + self.omega**2 - w**2) ** 2 + ((a + b) * w) ** 2
        return 4 * self.sigma**2 * (a * (w**2 + b**2) + b * self.omega**2) / response


class Term(ABC):
    """A process. It has tau, sigma, and any `extra_parameters`."""

    #: What ``process=`` calls it.
    name: str
    extra_parameters: tuple[Parameter, ...] = ()

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters from which all the others follow."""
        return TAU, SIGMA, *self.extra_parameters

    def completed(self, named: Mapping[str, Numbers]) -> Parameters[Numbers]:
        """Return the process that has these `parameters`, and any mean and jitter."""
        return parameters_of(named)

    def like(self, tau: float, sigma: float, period: float) -> list[Parameters[float]]:
        """Return starts that resemble an oscillator with these parameters."""
        if NOISE_PERIOD in self.extra_parameters:
            named = {"noise_period": period}
        else:
            tau, named = period / (2 * math.pi), {}
        extras = self.starts(np.array(tau), np.array(sigma))
        named |= {name: float(value) for name, value in extras.items()}
        return [parameters_of({"tau": tau, "sigma": sigma} | named)]

    @abstractmethod
    def blocks(self, p: AnyParameters) -> list[Block]:
        """Return the blocks whose first states add up to the process."""

    def starts(self, tau: Floats, sigma: Floats) -> dict[str, Floats]:
        """Return starting values of its extra parameters, but for a period."""
        return {}

    def remark(self, p: Parameters[float]) -> str | None:
        """Say what a summary must add about these parameters."""
        return None

    def spectrum(self, p: Parameters[float], frequencies: Floats) -> Floats:
        """Return the power per unit of frequency, over positive frequencies."""
        return np.sum([block.spectrum(frequencies) for block in self.blocks(p)], axis=0)

    def slowest(self, p: Parameters[Floats]) -> Floats:
        """Return the longest time that the process remembers."""
        return reduce(np.maximum, [np.asarray(b.numbers()[0]) for b in self.blocks(p)])


class IAR(Term):
    """The correlation is ``exp(-lag / tau)``: CAR(1), or the damped random walk.

    Eyheramendy, Elorrieta and Palma (2018, MNRAS 481, 4311); Kelly, Bechtold and
    Siemiginowska (2009, ApJ 698, 895).
    """

    name = "iar"

    def blocks(self, p: AnyParameters) -> list[Block]:
        return [Block(p.sigma, p.tau)]


class Oscillator(Term):
    """A process with a period, which is searched for. In some limit it is the IAR."""

    extra_parameters: tuple[Parameter, ...] = (NOISE_PERIOD,)
    is_smooth: ClassVar[bool]

    def blocks(self, p: AnyParameters) -> list[Block]:
        return [
            Block(p.sigma, p.tau, 2 * math.pi / p.extras["noise_period"], self.is_smooth)
        ]

    @abstractmethod
    def near_iar(self, tau: float, shortest_gap: float) -> tuple[Floats, Floats]:
        """Return some taus and periods near an IAR process; the first are that process."""

    @abstractmethod
    def is_iar(
        self, tau: Floats, period: Floats, shortest_gap: float, span: float
    ) -> Booleans:
        """Mark the parameters that the times cannot tell from an IAR process."""


class CIAR(Oscillator):
    """The correlation is ``exp(-lag / tau) cos(2 pi lag / noise_period)``.

    It is the complex IAR of Elorrieta, Eyheramendy and Palma (2019, A&A 627, A120), with
    c = 1.
    """

    name, is_smooth = "ciar", False

    def near_iar(self, tau: float, shortest_gap: float) -> tuple[Floats, Floats]:
        return np.full(2, tau), 2 * np.pi * np.array([1e30, tau / 0.7])

    def is_iar(
        self, tau: Floats, period: Floats, shortest_gap: float, span: float
    ) -> Booleans:
        return 2 * np.pi * span < 1e-6 * period


class SHO(Oscillator):
    """The damped oscillator that is driven by white noise, CAR(2).

    It is ``SHOTerm(sigma=sigma, rho=noise_period, tau=tau)`` of celerite2 (Foreman-Mackey,
    Agol, Ambikasaran and Angus 2017, AJ 154, 220).
    """

    name, is_smooth = "sho", True

    def near_iar(self, tau: float, shortest_gap: float) -> tuple[Floats, Floats]:
        # Far overdamped, its one time scale is period**2 / (2 pi**2) over its own tau.
        taus = np.array(
            [1e-5 * shortest_gap, min(shortest_gap, tau / 100), tau / 30, tau / 4]
        )
        return taus, np.pi * np.sqrt(2 * taus * tau)

    def is_iar(
        self, tau: Floats, period: Floats, shortest_gap: float, span: float
    ) -> Booleans:
        return tau < 1e-3 * shortest_gap

    def remark(self, p: Parameters[float]) -> str | None:
        if not 0 < 2 * math.pi * p.tau < p.extras["noise_period"]:
            return None
        slow = self.slowest(p.mapped(np.atleast_1d)).item()
        fast = 1 / (2 / p.tau - 1 / slow)
        return (
            "The oscillator is overdamped, so it does not oscillate. Its two time scales "
            f"are {duration(slow)} and {duration(fast)}: quote those, not tau or the "
            "period."
        )


class Matern32(Term):
    """The correlation is ``(1 + lag / tau) exp(-lag / tau)``: critical damping.

    It is the Matern 3/2 kernel with a length of ``sqrt(3) tau`` (Rasmussen and Williams
    2006, Gaussian Processes for Machine Learning, section 4.2).
    """

    name = "matern32"

    def blocks(self, p: AnyParameters) -> list[Block]:
        return [Block(p.sigma, p.tau, 1 / np.where(np.greater(p.tau, 0), p.tau, 1.0), True)]


HARMONIC_POWER = Parameter(
    "harmonic_power",
    "IAR_HPOW",
    float,
    "The variance at half the rotation period, over that at the period",
    limits=(1e-3, 1.0),
)
HARMONIC_QUALITY = Parameter(
    "harmonic_quality",
    "IAR_HQUA",
    float,
    "The quality factor of the mode at half the rotation period, over the main mode's",
    limits=(1e-3, 1.0),
)


class Rotation(Term):
    """Spots: an oscillator that rings at ``noise_period``, and a weaker one at half of it.

    It is celerite2's ``RotationTerm``, whose ``f`` is ``harmonic_power``. That the second
    is no stronger and lasts no more cycles is what tells the period from its double.
    """

    name = "rotation"
    extra_parameters = (NOISE_PERIOD, HARMONIC_POWER, HARMONIC_QUALITY)

    def blocks(self, p: AnyParameters) -> list[Block]:
        power, quality = p.extras[HARMONIC_POWER.name], p.extras[HARMONIC_QUALITY.name]
        omega, sigma = 2 * math.pi / p.extras["noise_period"], p.sigma / np.sqrt(1 + power)
        modes = (
            (sigma, p.tau, omega),
            (sigma * np.sqrt(power), p.tau * quality / 2, 2 * omega),
        )
        # The period is that of the ringing, which damping makes longer than a block's own.
        return [
            Block(size, tau, np.hypot(ringing, 1 / np.maximum(tau, 1e-100)), True)
            for size, tau, ringing in modes
        ]

    def starts(self, tau: Floats, sigma: Floats) -> dict[str, Floats]:
        return {HARMONIC_POWER.name: 0 * tau + 0.5, HARMONIC_QUALITY.name: 0 * tau + 0.8}

    def remark(self, p: Parameters[float]) -> str | None:
        if math.pi * p.tau > p.extras["noise_period"]:
            return None
        return (
            "The rotation term fades within a third of a turn, so its period is only "
            "rough. It may be standing in for other noise: add a term, as in "
            'process="rotation+iar".'
        )

    def like(self, tau: float, sigma: float, period: float) -> list[Parameters[float]]:
        # What is seen may be either of its two modes.
        return [
            start
            for k in (1, 2)
            for start in Term.like(
                self, k * max(tau, period / 3), k**0.5 * sigma, k * period
            )
        ]


#: Every process that ``process=`` takes, alone or in a sum.
TERMS: tuple[Term, ...] = IAR(), CIAR(), SHO(), Matern32(), Rotation()

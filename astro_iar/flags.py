"""The conditions that a fit can report."""

from enum import IntFlag


class Flag(IntFlag):
    """Conditions to know about before using a fit. The summary explains each.

    The numbers are stored in metadata and catalogues, and never change.

    Examples
    --------
    >>> from astro_iar import Flag
    >>> Flag.WHITE in Flag(9)
    True
    """

    #: Uncorrelated noise fits best, and tau is 0.
    WHITE = 1
    #: The data span too few correlation times to measure tau.
    SHORT_BASELINE = 2
    #: A few nearly equal times decide the result.
    CLOSE_PAIRS = 4
    #: Different values at one time were averaged.
    MERGED_TIMES = 8
    #: Error bars that the fit did not use explain much of the scatter.
    NOISE_DOMINATED = 16
    #: A search stopped before it reached the maximum.
    NOT_CONVERGED = 32
    #: The light curve could not be fitted. Only survey rows have this.
    FAILED = 64
    #: The data do not constrain a parameter of the mean model.
    UNCONSTRAINED = 128
    #: The period search found another period that fits nearly as well.
    RIVAL_PERIOD = 256
    #: A two-stage model has no free level, and the data's own level bent it.
    NO_BASELINE = 512

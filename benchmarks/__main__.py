"""Run every benchmark, or those that are named."""

from . import fits

fits.gaussian()

"""The `lrpost` program as it runs where no C compiler was at hand when it was installed."""

from lrpost.cli import console
from lrpost.io import kernels

kernels.compiled = None
console()

"""Regularizers: how the kernel matrix is shifted and factored."""

from rbftune.regularizers._base import Regularizer
from rbftune.regularizers._greedy import Greedy
from rbftune.regularizers._qr import QR
from rbftune.regularizers._ridge import NoRegularizer, Tikhonov

__all__ = ["QR", "Greedy", "NoRegularizer", "Regularizer", "Tikhonov"]

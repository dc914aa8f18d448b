"""Losses: what a forecast costs once the outcome is known."""

from boats.losses.arrays import loss_range, losses, slopes
from boats.losses.kinds import AnyLoss, Loss, LossLike, Pinball, loss_name, resolve_loss

__all__ = [
    "AnyLoss",
    "Loss",
    "LossLike",
    "Pinball",
    "loss_name",
    "loss_range",
    "losses",
    "resolve_loss",
    "slopes",
]

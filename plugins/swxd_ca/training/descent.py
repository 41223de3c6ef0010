"""Gradient descent, as both networks use it."""

from collections.abc import Callable

import torch
from torch import Tensor, nn


def descend(
    network: nn.Module,
    batch_loss: Callable[[], Tensor],
    steps: int,
    learning_rate: float,
    weight_decay: float,
) -> None:
    """AdamW over one cycle of the learning rate. The network is left ready to forecast."""
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=weight_decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, learning_rate, total_steps=steps, pct_start=0.15
    )
    network.train()
    for _ in range(steps):
        optimiser.zero_grad()
        torch.autograd.backward(batch_loss())
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    network.eval()


def tempered_square(error: Tensor, gross: float) -> Tensor:
    """The square, growing only linearly past `gross` (Huber's loss).

    The plasma instruments were blind in the storm of October 2003, and under a plain square those
    few days would outweigh years.
    """
    return 2 * nn.functional.huber_loss(error, torch.zeros_like(error), "none", gross)

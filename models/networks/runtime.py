"""The conditions under which torch gives the same bits, whatever ran before in the process."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
import torch
from threadpoolctl import ThreadpoolController

from macrolens.models.errors import InputError


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Sums are taken in another order on more threads, in torch and in numpy alike."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with _thread_pools().limit(limits=1, user_api="blas"):
            yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def training_mode() -> Iterator[None]:
    """Gradients on, and the slow denormal numbers off: Adam's averages decay into them."""
    # Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise each
    # step's gradients are fresh pages from the kernel, which doubles the time of a step.
    np.empty(30 * 2**20, dtype=np.uint8)
    was_flushing = bool(torch.tensor(1e-30, dtype=torch.float32, device="cpu") * 1e-10 == 0)
    torch.set_flush_denormal(True)
    try:
        with torch.inference_mode(False), torch.enable_grad():
            yield
    finally:
        torch.set_flush_denormal(was_flushing)


def find_device(name: str) -> torch.device:
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:  # what torch raises varies
        raise InputError(
            f"torch cannot use the device '{name}' here: {str(error).splitlines()[0]}. "
            "Set device to 'cpu', or install a build of torch for that device."
        ) from error
    return device

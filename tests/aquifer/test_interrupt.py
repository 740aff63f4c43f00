"""Each long call here would run for many minutes if Ctrl-C did not stop it."""

import _thread
import threading

import pytest
from interrupts import ctrl_c_is_heard

from pe_core import aquifer, dispersion_tensor

FLOW = aquifer.random_flow(0.5, size=(8, 4), seed=1)


def advect(duration):
    FLOW.advect(FLOW.fill(50_000, seed=1), duration)


def solve(duration):
    def tensor(x):
        return dispersion_tensor(FLOW.velocity(x), 1e-4, 1e-4)

    aquifer.solve_grid(FLOW, lambda x: x[:, 0] < 1, tensor, [duration], resolution=48)


@pytest.mark.parametrize(("call", "duration"), [(advect, 100_000), (solve, 1000)])
def test_ctrl_c_stops_a_long_call(call, duration):
    call(0.01)  # compiles, so that the interrupt meets the loop itself
    timer = threading.Timer(0.5, _thread.interrupt_main)
    with ctrl_c_is_heard(), pytest.raises(KeyboardInterrupt):
        timer.start()
        try:
            call(duration)
        finally:
            timer.cancel()

"""Checks that a run which is stored and restored again and again keeps its bits."""

import logging
import pickle
from contextlib import contextmanager

import numpy as np
from numpy.testing import assert_array_equal


@contextmanager
def restarts():
    """Collect the warnings that Steppers could not be restored."""
    heard = []
    handler = logging.Handler()
    handler.emit = lambda record: heard.append(record.getMessage())
    handler.addFilter(lambda record: "start anew" in record.getMessage())
    logging.getLogger("ecell").addHandler(handler)
    try:
        yield heard
    finally:
        logging.getLogger("ecell").removeHandler(handler)


def assert_goes_on(model, duration, hops=12):
    """Compare with a copy that is never stored: between steps and within them. Return the stats."""
    straight = model.copy()
    with restarts() as heard:
        for hop, time in enumerate(np.linspace(0, duration, hops + 1)[1:]):
            rows = []
            for each in (straight, model):
                rows.append(each.record(times=[max(time, each.time)]).values)
                each.step(hop % 3)
            assert_array_equal(*rows, f"at t = {time}")
            model = pickle.loads(pickle.dumps(model))
            assert heard == []
    assert (model.time, work(model)) == (straight.time, work(straight))
    return model.stats


def work(model):
    """What a device sends depends on how often it is looked at."""
    traffic = ("launches", "device_reads", "bytes_to_device", "bytes_from_device")
    return {name: count for name, count in model.stats.items() if name not in traffic}

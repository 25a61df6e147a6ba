"""Rule-based networks against solutions from another integrator."""

import gzip

import numpy as np
import pytest

import ecell

FILES = [
    *(f"{name}.net.gz" for name in ("multistate", "multisite2", "egfr_net", "lassie")),
    *(f"{name}.xml.gz" for name in ("multistate", "multisite2", "egfr_net")),
]


@pytest.mark.parametrize("file", FILES)
@pytest.mark.parametrize(("rtol", "atol", "allowed"), [(1e-6, 1e-9, 1e-2), (1e-9, 1e-12, 1e-4)])
def test_every_species_agrees_with_the_reference(outside_data, file, rtol, atol, allowed):
    folder = outside_data("networks")
    with gzip.open(folder / f"{file.partition('.')[0]}.reference.csv.gz", "rt") as stream:
        names = stream.readline().strip().split(",")[1:]
        reference = np.loadtxt(stream, delimiter=",")
    expected = reference[:, 1:]

    model = ecell.load(folder / file, rtol=rtol, atol=atol)
    values = model.simulate(times=reference[:, 0], select=names).values

    magnitude = np.abs(expected).max(axis=0)
    error = np.abs(values - expected).max(axis=0) / np.maximum(magnitude, 1e-9 * magnitude.max())
    assert error.max() < allowed


def test_lassie_as_sbml_diverges_and_names_the_species(outside_data):
    model = ecell.load(outside_data("networks") / "lassie.xml.gz")
    with pytest.raises(ecell.SimulationError, match=r"(?s)Variable:/\w*:\w+.*diverges") as failure:
        model.simulate(50)
    assert failure.value.time == pytest.approx(9.065, abs=1e-3)

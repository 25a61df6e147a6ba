"""Runs the experiments that SED-ML files and COMBINE archives describe.

>>> outputs = ecell.sedml.run("study.omex")
>>> outputs.save("results")
"""

from ecell._extras import require
from ecell._peers import import_sparingly

require("running SED-ML", "sedml", "h5py", "libsedml")
import_sparingly("libsedml")

from ecell.sedml._experiment import run  # noqa: E402
from ecell.sedml._outputs import Output, Outputs  # noqa: E402

__all__ = ["Output", "Outputs", "run"]

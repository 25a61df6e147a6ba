"""``ecell.analysis.ecdsupport`` of E-Cell 3."""

import math

import numpy as np

from ecell import _arguments
from ecell._analysis.tables import Array
from ecell._ecell3.scripting.tables import ECDDataFile, FileName, readTableAsArray
from ecell._errors import model_error

__all__ = ["EcdSupport"]


class EcdSupport(ECDDataFile):
    """Looks at the first two columns of an ECD file, as time and value."""

    def __init__(self, aFileName: FileName | None = None) -> None:
        super().__init__(None, aFileName)

    def _series(self) -> tuple[Array, Array]:
        table = self.getData() if self.getData().size else readTableAsArray(self.getFileName())
        if min(table.shape) < 2:
            raise model_error("it needs two rows of times and values", file=self.getFileName())
        return table[:, 0], table[:, 1]

    def getFirstOrderDiscretizedData(
        self, anInterval: float, aStartTime: float | None = None
    ) -> list[list[float]]:
        if not _arguments.real("the interval", anInterval) > 0:
            raise _arguments.wrong("the interval", "above 0", anInterval)
        times, values = self._series()
        start = times[0] if aStartTime is None else max(aStartTime, times[0])
        count = math.floor((times[-1] - start) / anInterval * (1 + 1e-12)) + 1
        _arguments.check_fits_in_memory(16 * count, "give a longer interval")
        grid = start + anInterval * np.arange(count)
        return list(np.column_stack([grid, np.interp(grid, times, values)]).tolist())

    def getFourierSpectrumData(
        self, anInterval: float, aStartTime: float | None = None
    ) -> list[list[float]]:
        """Return each frequency with the amplitude of its wave; the first has the mean's size."""
        values = [value for _, value in self.getFirstOrderDiscretizedData(anInterval, aStartTime)]
        if not values:
            raise _arguments.wrong("the start", "within the data", aStartTime)
        amplitudes = np.abs(np.fft.rfft(values)) / len(values)
        amplitudes[1 : (len(values) + 1) // 2] *= 2
        frequencies = np.fft.rfftfreq(len(values), anInterval)
        return list(np.column_stack([frequencies, amplitudes]).tolist())

    def getFlexionPointList(self) -> list[list[float]]:
        """Return time, value and the trend so far (1, -1 or 0) wherever the trend changes."""
        times, values = self._series()
        trends = np.sign(np.diff(values))
        if not trends.any():
            return [[float(times[-1]), float(values[-1]), 0]]
        turns = np.flatnonzero(np.diff(trends))
        return [[float(times[k + 1]), float(values[k + 1]), int(trends[k])] for k in turns]

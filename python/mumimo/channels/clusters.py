# SPDX-License-Identifier: GPL-3.0-or-later
"""The clusters of 3GPP TR 38.901's CDL models (tables 7.7.1-1 to 5), and their rays (7.5-3)."""

from dataclasses import dataclass

import numpy as np

from ..checks import Array

RAY_OFFSETS = np.outer(
    [0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551], [1, -1]
).ravel()
_SECTOR = np.radians(120)


@dataclass(frozen=True, eq=False)
class Clusters:
    angles: Array
    """[4, path] in radians: the azimuths of departure and arrival, then their zeniths."""
    spreads: Array
    """[4]: the RMS spread of each within a cluster."""

    def rays(
        self, rng: np.random.Generator, count: int, line_of_sight: bool
    ) -> tuple[Array, Array, Array, Array]:
        """One user's rays, each as [count, path, ray]: its share of its path's amplitude, and its
        cosines to the base station's array, to the user's array, and to the user's way.

        Arrays and ways are horizontal. The table's azimuths are shifted, as section 7.7.5.1 allows:
        the user stands anywhere in a sector, and faces and moves in any direction.
        """
        shape = (count, self.angles.shape[1], len(RAY_OFFSETS))
        offsets = rng.permuted(np.broadcast_to(RAY_OFFSETS, (4, *shape)), axis=-1)
        gains = np.exp(2j * np.pi * rng.random(shape)) / np.sqrt(len(RAY_OFFSETS))
        if line_of_sight:
            offsets[:, :, 0] = 0
            gains[:, 0] *= np.sqrt(len(RAY_OFFSETS)) * (np.arange(len(RAY_OFFSETS)) == 0)
        leaving, arriving, leaving_zenith, arriving_zenith = (
            self.angles[:, None, :, None] + self.spreads[:, None, None, None] * offsets
        )
        place, facing, way = rng.uniform(-0.5, 0.5, (3, count, 1, 1))
        return (
            gains,
            np.sin(leaving_zenith) * np.sin(leaving + _SECTOR * place),
            np.sin(arriving_zenith) * np.sin(arriving + 2 * np.pi * facing),
            np.sin(arriving_zenith) * np.cos(arriving + 2 * np.pi * way),
        )


def _clusters(spreads: str, *angles: str) -> Clusters:
    return Clusters(
        np.radians(np.array([each.split() for each in angles], float)),
        np.radians(np.array(spreads.split(), float)),
    )


CLUSTERS = {
    "a": _clusters(
        "5 11 3 3",
        "-178.1 -4.2 -4.2 -4.2 90.2 90.2 90.2 121.5 -81.7 158.4 -83 134.8 -153 -172 -129.9 -136 "
        "165.4 148.4 132.7 -118.6 -154.1 126.5 -56.2",
        "51.3 -152.7 -152.7 -152.7 76.6 76.6 76.6 -1.8 -41.9 94.2 51.9 -115.9 26.6 76.6 -7 -23 "
        "-47.2 110.4 144.5 155.3 102 -151.8 55.2",
        "50.2 93.2 93.2 93.2 122 122 122 150.2 55.2 26.4 126.4 171.6 151.4 157.2 47.2 40.4 43.3 "
        "161.8 10.8 16.7 171.7 22.7 144.9",
        "125.4 91.3 91.3 91.3 94 94 94 47.1 56 30.1 58.8 26 49.2 143.1 117.4 122.7 123.2 32.6 "
        "27.2 15.2 146 150.7 156.1",
    ),
    "b": _clusters(
        "10 22 3 7",
        "9.3 9.3 9.3 -34.1 -65.4 -11.4 -11.4 -11.4 -67.2 52.5 -72 74.3 -52.2 -50.5 61.4 30.6 "
        "-72.5 -90.6 -77.6 -82.6 -103.6 75.6 -77.6",
        "-173.3 -173.3 -173.3 125.5 -88 155.1 155.1 155.1 -89.8 132.1 -83.6 95.3 103.7 -87.8 "
        "-92.5 -139.1 -90.6 58.6 -79 65.8 52.7 88.7 -60.4",
        "105.8 105.8 105.8 115.3 119.3 103.2 103.2 103.2 118.2 102 100.4 98.3 103.4 102.5 101.4 "
        "103 100 115.2 100.5 119.6 118.7 117.8 115.7",
        "78.9 78.9 78.9 63.3 59.9 67.5 67.5 67.5 82.6 66.3 61.6 58 78.2 82 62.4 78 60.9 82.9 60.8 "
        "57.3 59.9 60.1 62.3",
    ),
    "c": _clusters(
        "2 15 3 7",
        "-46.6 -22.8 -22.8 -22.8 -40.7 0.3 0.3 0.3 73.1 -64.5 80.2 -97.1 -55.3 -64.3 -78.5 102.7 "
        "99.2 88.8 -101.9 92.2 93.3 106.6 119.5 -123.8",
        "-101 120 120 120 -127.5 170.4 170.4 170.4 55.4 66.5 -48.1 46.9 68.1 -68.7 81.5 30.7 "
        "-16.4 3.8 -13.7 9.7 5.6 0.7 -21.9 33.6",
        "97.2 98.6 98.6 98.6 100.6 99.2 99.2 99.2 105.2 95.3 106.1 93.5 103.7 104.2 93 104.2 94.9 "
        "93.1 92.2 106.7 93 92.9 105.2 107.8",
        "87.6 72.1 72.1 72.1 70.1 75.3 75.3 75.3 67.4 63.8 71.4 60.5 90.6 60.1 61 100.7 62.3 66.7 "
        "52.9 61.8 51.9 61.7 58 57",
    ),
    "d": _clusters(
        "5 8 3 3",
        "0 0 89.2 89.2 89.2 13 13 13 34.6 -64.5 -32.9 52.6 -132.1 77.2",
        "-180 -180 89.2 89.2 89.2 163 163 163 -137 74.5 127.7 -119.6 -9.1 -83.8",
        "98.5 98.5 85.5 85.5 85.5 97.5 97.5 97.5 98.5 88.4 91.3 103.8 80.3 86.5",
        "81.5 81.5 86.9 86.9 86.9 79.4 79.4 79.4 78.2 73.6 78.3 87 70.6 72.9",
    ),
    "e": _clusters(
        "5 11 3 7",
        "0 0 57.5 57.5 57.5 -20.1 16.2 9.3 9.3 9.3 19 32.7 0.5 55.9 57.6",
        "-180 -180 18.2 18.2 18.2 101.8 112.9 -155.5 -155.5 -155.5 -143.3 -94.7 147 -36.2 -26",
        "99.6 99.6 104.2 104.2 104.2 99.4 100.8 98.8 98.8 98.8 100.8 96.4 98.9 95.6 104.6",
        "80.4 80.4 80.4 80.4 80.4 80.8 86.3 82.7 82.7 82.7 82.9 88 81 88.6 78.3",
    ),
}

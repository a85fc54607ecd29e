"""How the size of the load that responds changes over the days."""

import numpy as np

from cosim.studies.fit.background import hats
from cosim.studies.fit.history import Rows
from dso.signals import Floats

# A line through the sizes bends at most this often.
_SHORTEST_PIECE_DAYS = 28
_SMALLEST_SIZE = 0.02


def smooth_sizes(rows: Rows, daily_sizes: Floats, evidence: Floats) -> Floats:
    """Return the simplest line through each day's size that the days support: level, straight or broken.

    The number of its pieces is chosen by Schwarz's criterion. `evidence` is each day's weight.
    """
    days = np.count_nonzero(evidence)
    most_pieces = max((rows[-1] - rows[0]) // _SHORTEST_PIECE_DAYS, 1)
    root = np.sqrt(evidence)
    lines = []
    for pieces in range(most_pieces + 1):
        columns = hats(rows, pieces)
        # A little stiffness carries the line across days without evidence.
        stiffness = 0.1 * root.mean() * np.diff(np.eye(pieces + 1), axis=0)
        wanted = np.concatenate([root * daily_sizes, np.zeros(pieces)])
        line = columns @ np.linalg.lstsq(np.vstack([root[:, None] * columns, stiffness]), wanted)[0]
        misfit = evidence @ (daily_sizes - line) ** 2 + 1e-12
        lines.append((days * np.log(misfit) + pieces * np.log(days), pieces, line))
    return np.maximum(min(lines)[2], _SMALLEST_SIZE)

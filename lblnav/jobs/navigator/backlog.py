"""The rows of a track that are finished, and wait to be taken."""

from collections import deque

import numpy as np

from lblnav.errors import warn
from lblnav.records import Track, joined

KEPT_ROWS = 50_000
LOOSE_PIECES = 64  # that are joined, as an array of one row is mostly overhead


class Backlog:
    """It drops the oldest rows when it has too many, and says so when the rest are taken."""

    def __init__(self, with_spare_replies: bool) -> None:
        floats, counts = np.empty(0), np.empty(0, int)
        columns = floats, np.empty((0, 3)), np.empty((0, 3, 3)), np.empty(0, np.int8), counts
        self.empty = Track(*columns, counts if with_spare_replies else None, None, floats)
        self.joined, self.loose = deque[Track](), list[Track]()
        self.count = self.dropped = 0  # the first is of the rows that are joined

    def put(self, rows: Track) -> None:
        self.loose.append(rows)
        if len(self.loose) >= LOOSE_PIECES:
            self.joined.append(joined(self.loose))
            self.loose, self.count = [], self.count + len(self.joined[-1].time_s)
            while self.count - (oldest := len(self.joined[0].time_s)) >= KEPT_ROWS:
                self.joined.popleft()
                self.count, self.dropped = self.count - oldest, self.dropped + oldest

    def take(self) -> Track:
        pieces, dropped = [*self.joined, *self.loose], self.dropped
        if dropped:
            warn(f"{dropped:,} rows were not taken in time; call finished() more often", 3)
        self.joined.clear()
        self.loose, self.count, self.dropped = [], 0, 0
        return joined(pieces) if len(pieces) > 1 else pieces[0] if pieces else self.empty

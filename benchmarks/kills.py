"""SIGKILL to the real recorder at seeded random moments, on a simulated 20 Hz stream.

python -m benchmarks.kills [COUNT]
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.kills import kill_once

#: Each job is killed this many times over, so that recovery from an earlier kill is tried too.
KILLS_A_JOB = 25


def kill_one_job(seeds):
    with tempfile.TemporaryDirectory() as folder:
        return [kill_once(Path(folder, "day.xieta"), seed) for seed in seeds]


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 1000)
    batches = [seeds[start : start + KILLS_A_JOB] for start in range(0, len(seeds), KILLS_A_JOB)]
    with ProcessPoolExecutor(2) as pool:
        results = [one for batch in pool.map(kill_one_job, batches) for one in batch]
    print(f"{len(results)} kills")
    print("jobs that fail the integrity check:", sum(one.integrity != "ok" for one in results))
    print("journals that differ from what was sent:", sum(not one.is_prefix for one in results))
    print("committed bytes lost:", sum(one.committed_bytes_lost for one in results))
    print("crew entries lost:", sum(one.entries_lost for one in results))
    print(f"oldest byte not yet committed: {max(one.oldest_unsaved_s for one in results):.3f} s")

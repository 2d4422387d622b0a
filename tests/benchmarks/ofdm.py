"""What a waveform costs on `city`, as ratios of CPU time within this run, and what it measures.

The aims: an epoch of at most 1.3 times one with a typed gain, clutter aside; a capture with one map
in under 100 epochs' time and 1 GB; and a median velocity error under 0.5 m/s.
"""

import resource
import time
import warnings

import numpy as np

import twin
from tests.benchmarks.paired import arguments, trace_of, with_interval

OFDM = {"sensing.waveform": "ofdm", "sensing.integration_gain_db": None}
KINDS = {"typed gain": {}, "waveform": OFDM | {"sensing.user_echoes": False}, "with bodies": OFDM}


def measured(settings):
    """The time of an epoch, of a capture with one map, and the median velocity error."""
    began_s = time.process_time()
    with trace_of("city", settings) as trace:
        epoch_s, began_s = (time.process_time() - began_s) / trace.epochs, time.process_time()
        if "looks/mode" in trace:
            capture = trace.capture(-1)
            capture.range_doppler(*capture.clearest_pair())
        capture_s = time.process_time() - began_s
        return epoch_s, capture_s, twin.summarize(trace)["tracking"]["velocity_median_mps"]


def main():
    chosen = arguments(__doc__, seeds=6).parse_args()
    settings = {"duration_s": 6} | dict(chosen.set)
    first = settings.get("seed", 1)
    warnings.simplefilter("ignore")
    measured(settings | OFDM | {"duration_s": 1})  # loads the solver
    epoch_s, capture_s, error_mps = np.transpose(
        [
            [measured(settings | kind | {"seed": seed}) for kind in KINDS.values()]
            for seed in range(first, first + chosen.seeds)
        ]
    )
    for name, times_s, errors_mps in zip(KINDS, epoch_s, error_mps, strict=True):
        print(
            f"{name:12} an epoch takes {with_interval(times_s / epoch_s[0])} of the first;"
            f" median velocity error {with_interval(errors_mps)} m/s"
        )
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"A capture with one map takes {with_interval(capture_s[2] / epoch_s[0], 0)} epochs' time."
    )
    print(f"The process took at most {peak_mb:.0f} MB.")


if __name__ == "__main__":
    main()

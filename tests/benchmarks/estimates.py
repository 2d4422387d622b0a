"""What `twin check` foretells for each shipped scenario, beside what its run takes.

Aim: within a factor of three. Both leave out starting the program and compiling.
"""

import argparse
import time
import warnings

import twin
from tests.benchmarks.paired import trace_of
from twin.scenario.shipped import shipped_scenarios
from twin.simulation.cost import run_time_s
from twin.simulation.preparation import prepare


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(shipped_scenarios()))
    warnings.simplefilter("ignore")
    for name in parser.parse_args().scenarios:
        scenario = twin.load_scenario(name)
        twin.Simulation(scenario).step()  # compiles the kernels
        began = time.process_time()
        with trace_of(name, {}):
            spent = time.process_time() - began
        foretold = run_time_s(scenario, *prepare(scenario))
        print(f"{name:12}{foretold:6.1f} s for {spent:5.1f}: {foretold / spent:.2f}", flush=True)


if __name__ == "__main__":
    main()

"""Step a run by hand, and reselect the modes whenever sensing has fallen 1 dB below its peak."""

import math

import twin

scenario = twin.load_scenario("reselection", {"duration_s": 3.0})
peak_db = -math.inf

with twin.Simulation(scenario) as simulation:
    while not simulation.done:
        view = simulation.observe()
        level_db = peak_db if view.sensing_db is None else view.sensing_db
        peak_db = max(peak_db, level_db)
        result = simulation.step(level_db < peak_db - 1)
        if result.reselected:
            peak_db = -math.inf
            print(result)  # its outage is what selecting and switching cost

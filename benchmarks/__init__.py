"""Speed and memory measurements. `python -m benchmarks` runs them and writes results.json."""

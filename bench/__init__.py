"""The benchmarks of `make bench`. To add one, put a module in bench/scenarios/."""

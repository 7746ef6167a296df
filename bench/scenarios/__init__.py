"""Each module here is a scenario, found by its name. It has a one-line docstring, and

    def run(bench: Bench) -> Iterator[Figure]
"""

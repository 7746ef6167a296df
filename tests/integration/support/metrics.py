"""Reading /metrics."""


def metrics_of(api):
    """{name with its labels: value}"""
    lines = api.get("/metrics", expect=200).text.splitlines()
    return {name: float(value) for name, _, value in
            (line.rpartition(" ") for line in lines if line[0] != "#")}

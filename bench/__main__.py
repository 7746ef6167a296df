"""Measures lmsd against its targets. Exits with 1 if one is missed or a scenario fails."""

import argparse
import dataclasses
import importlib
import json
import os
import pkgutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from types import ModuleType

from bench import scenarios
from bench.figures import Figure
from bench.harness import Bench
from bench.process import BenchError


def find_scenarios() -> dict[str, ModuleType]:
    names = sorted(module.name for module in pkgutil.iter_modules(scenarios.__path__))
    return {name: importlib.import_module(f"{scenarios.__name__}.{name}") for name in names}


def parse_arguments(known: dict[str, ModuleType]) -> argparse.Namespace:
    listing = "\n".join(f"  {name:<12} {module.__doc__}" for name, module in known.items())
    parser = argparse.ArgumentParser(
        prog="make bench BENCH_FLAGS=",
        description=__doc__,
        epilog=f"scenarios:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("scenario", nargs="*", help="which to run (default: all but soak)")
    parser.add_argument("--build", type=Path, default=Path(), help="where the programs are")
    parser.add_argument("--scratch", type=Path, help="the disk to use (default: the build's)")
    parser.add_argument("--users", type=int, default=100_000, help="(default: %(default)s)")
    parser.add_argument("--seconds", type=float, default=10, help="of each load (default: 10)")
    parser.add_argument("--window", type=int, default=1024, help="in flight (default: 1024)")
    parser.add_argument("--rounds", type=int, default=3, help="of each peak rate (default: 3)")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also save the figures")
    arguments = parser.parse_args()
    for name in set(arguments.scenario) - known.keys():
        parser.error(f"no scenario '{name}'; there are {', '.join(known)}")
    if not (arguments.build / "lmsd").is_file():
        parser.error(f"no lmsd in {arguments.build}")
    if arguments.scratch and not arguments.scratch.is_dir():
        parser.error(f"no directory {arguments.scratch}")
    return arguments


def describe_conditions(bench: Bench) -> None:
    file_system = subprocess.check_output(["stat", "-fc%T", bench.scratch], text=True).strip()
    print(
        f"{bench.users:,} users, {bench.seconds:g} s a load, {len(os.sched_getaffinity(0))} cores"
        f" shared with the generator, load average {os.getloadavg()[0]:.1f}, {file_system}"
    )
    if file_system in ("tmpfs", "ramfs"):
        print("Warning: commits to memory are not durable. Give --scratch a real disk.")
    if b"__asan_init" in (bench.build / "lmsd").read_bytes():
        print("Warning: this build has sanitizers, so its speed and memory mean nothing.")


def processor_ticks() -> tuple[int, int]:
    """Those that a hypervisor gave to others, and all."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[-1], sum(ticks)


def run_scenario(bench: Bench, name: str, module: ModuleType, figures: list[Figure]) -> bool:
    """Prints each figure as it comes. Returns whether all were measured, and met."""
    print(f"\n{name}: {module.__doc__}", flush=True)
    stolen_before, all_before = processor_ticks()
    try:
        for figure in module.run(bench):
            figures.append(figure)
            print(figure.row(), flush=True)
    except BenchError as error:
        print(f"  FAILED: {error}", flush=True)
        return False
    stolen, ticks = processor_ticks()
    stolen_share = (stolen - stolen_before) / max(ticks - all_before, 1)
    if stolen_share > 0.02:
        print(f"  Warning: the hypervisor took {stolen_share:.0%} of the processors' time.")
    return not any(figure.missed for figure in figures)


def main() -> int:
    known = find_scenarios()
    arguments = parse_arguments(known)
    usual = [name for name, module in known.items() if not hasattr(module, "ONLY_WHEN_NAMED")]
    figures: dict[str, list[Figure]] = {name: [] for name in arguments.scenario or usual}
    build = arguments.build.resolve()
    disk = (arguments.scratch or build).resolve()
    with tempfile.TemporaryDirectory(prefix="bench-", dir=disk) as scratch:
        size = arguments.users, arguments.seconds, arguments.window, max(arguments.rounds, 1)
        bench = Bench(build, Path(scratch), *size)
        describe_conditions(bench)
        short = [n for n in figures if not run_scenario(bench, n, known[n], figures[n])]
    if arguments.json:
        arguments.json.write_text(json.dumps(figures, default=dataclasses.asdict, indent=1) + "\n")
    print(f"\nMissed or failed: {', '.join(short)}" if short else "\nAll targets met.")
    return 1 if short else 0


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)

"""`make bench`: every figure of docs/benchmarks.md, beside its target."""

import importlib
import os
import platform
import sys
import tempfile

from tests.support import SHARED

ON_OWN_DATA = ("tables", "pages", "desk", "dags", "store", "cluster")
SPEED = ("release", "account", "notices", "day", "solver", "sizes", "large", "fits", "continuous", "trades", "bills")
MONEY = ("imbalance", "intraday", "rounds", "batteries", "reservoirs", "paper", "forecasts", "vendors", "season")
FORECASTS = ("shape", "weather", "ranges")
USUAL = (*SPEED, *MONEY, *FORECASTS, *ON_OWN_DATA[:-1])

if __name__ == "__main__":
    names = sys.argv[1:] or USUAL
    if unknown := set(names) - {*USUAL, *ON_OWN_DATA}:
        sys.exit(f"Unknown benchmark {min(unknown)}. Use: {', '.join(USUAL)}, cluster.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names:
        print(f"\n## {name}", flush=True)
        if name not in ON_OWN_DATA and not SHARED.is_dir():
            print("Skipped: the reference data in ../shared is absent.")
            continue
        # An empty cache and store each time, so that nothing is resumed and nothing is left behind.
        with tempfile.TemporaryDirectory(prefix="rvpp-bench-") as scratch:
            os.environ |= {
                key: f"{scratch}/{key}" for key in ("RVPP_STORE", "RVPP_OUTBOX", "XDG_CACHE_HOME", "BENCH_DIR")
            }
            os.mkdir(os.environ["BENCH_DIR"])  # noqa: PTH102
            importlib.import_module(f"tests.benchmarks.{name}").main()

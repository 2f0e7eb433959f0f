import os
import platform
import sys
import time
from importlib import import_module

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does; before NumPy loads

NAMES = (
    "doors",
    "reading",
    "detection",
    "daemon",
    "outbox",
    "pages",
    "laquila",
    "polling",
    "push",
    "crisis",
    "forecast",
    "skill",
    "forecast_skill",
    "world",
    "ruptures",
    "feeds",
    "shaking",
    "law",
    "larger",
    "record",
    "untidy",
)

if __name__ == "__main__":
    from benchmarks.measure import FAILURES
    from monitor.logs import configure_logs

    configure_logs("error")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in sys.argv[1:] or NAMES:
        print(f"\n{name}", flush=True)
        began_s = time.monotonic()
        import_module(f"benchmarks.{name}").main()
        print(f"  ({(time.monotonic() - began_s) / 60:.0f} min)", flush=True)
    sys.exit(f"failed: {'; '.join(FAILURES)}" if FAILURES else 0)

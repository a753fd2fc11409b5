import argparse
import os
import platform
from importlib import import_module
from pathlib import Path

GROUPS = (
    "methods",
    "bvar",
    "gdp",
    "growth",
    "commands",
    "routine",
    "workbook",
    "dual",
    "studies",
    "unattended",
    "vintages",
)

parser = argparse.ArgumentParser(prog="make bench ARGS=")
parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; by default all")
parser.add_argument("--fred-qd", type=Path, help="FRED-QD 2024-09, without which `dual` is skipped")
parser.add_argument("--data", type=Path, help="a workspace's data/ folder, for `studies`")
parser.add_argument("--studies", nargs="+", help="by default, all that have their data")
parser.add_argument("--keep", type=Path, help="a new folder in which `studies` leaves its results")
parser.add_argument("--fred-md", type=Path, help="a folder of FRED-MD's vintages")
parser.add_argument("--gdp", type=Path, help="routputMvQd.xlsx, the vintages of GDP")
parser.add_argument("--months", type=int, default=8, help="how many of the newest vintages it runs")
parser.add_argument("--quick", action="store_true", help="with few models and a short backtest")
parser.add_argument("--released", type=Path, help="the `macrolens` command of an earlier release")
options = parser.parse_args()
if unknown := set(options.groups) - set(GROUPS):
    parser.error(f"unknown group {unknown.pop()}")

print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for group in options.groups or GROUPS:
    print(f"\n{group}", flush=True)
    for line in import_module(f"benchmarks.{group}").measure(options):
        print(f"  {line}", flush=True)

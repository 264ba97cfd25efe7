"""The sweep against the paper's label-correcting, and against what the memory can deliver.

python benchmarks/pricing.py [CASE] [--level-kwh KWH]

Without a case folder it takes a generated line of the paper's whole-day size. All pricers get the same grid, and the
duals of a few rounds of column generation. Times are the least of several, in CPU seconds of one core.
"""

import argparse
import re
from collections import Counter
from functools import partial

import numpy as np

import podline
from podline.kernels.internals.pipeline import dispatcher_for
from podline.methods.common.highs import Deadline
from podline.methods.paper.fleet import planning_grid
from podline.pricing.explicit import Reductions, build_explicit
from podline.pricing.grid import Rounding, build_grid
from podline.pricing.label_correcting import LabelPricer
from podline.pricing.pricer import SweepPricer
from podline.pricing.scope import build_scope
from podline.pricing.shortest_path import sweep
from podline.problem.network import build_network
from podline.studies.experiments.instances import instance
from podline.studies.experiments.measures import least_seconds, master_prices

# On x86 and on ARM: a minimum or an addition over a whole vector register of single-precision numbers.
PACKED = re.compile(r"\b(v?(?:min|add)ps)\b.*%([xyz]mm)|\b(fmin\w*|fadd|fcmgt)\s+(v)\d+\.4s")


def copy_bytes_per_second(size: int) -> float:
    """Read and written together, by a plain copy between two arrays that have `size` bytes in all."""
    source, target = np.ones((2, size // 8), dtype=np.float32)
    return size / least_seconds(partial(np.copyto, target, source), 7)


def packed_instructions_in_inner_loops() -> Counter[str]:
    """From the sweep's assembly: those between a label and a jump back to it, with no other label in between."""
    fresh = dispatcher_for(sweep.py_func, error_model="numpy", _nrt=False)  # cached code cannot be inspected
    fresh.compile(sweep.signatures[0])
    found: Counter[str] = Counter()
    parts = re.split(r"^(\.?LBB\w+):", fresh.inspect_asm(sweep.signatures[0]), flags=re.MULTILINE)
    for label, block in zip(parts[1::2], parts[2::2], strict=True):
        if jump := re.search(rf"{re.escape(label)}\b", block):
            found.update(" ".join(filter(None, match)) for match in PACKED.findall(block[: jump.start()]))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", nargs="?")
    parser.add_argument("--level-kwh", type=float, help="near the paper's 1 %% of the battery if left out")
    arguments = parser.parse_args()
    case = podline.read_case(arguments.case) if arguments.case else instance("H_1")
    network = build_network(case)
    grid = planning_grid(network, podline.PaperOptions(level_kwh=arguments.level_kwh), explicit=True)
    prices = master_prices(case, network, grid, Deadline.after(15))
    explicit = build_explicit(network, grid, Reductions())
    print(f"{case.name}: {network.steps} steps, {grid.top + 1} levels of {grid.level_kwh:.3f} kWh")
    print(f"The reduced network has {explicit.nodes:,} nodes and {explicit.arcs:,} arcs.\n")

    pricers = {
        "sweep": (SweepPricer(network, grid), 50),
        "label-correcting, compiled": (LabelPricer(explicit), 5),
        "label-correcting, plain Python": (LabelPricer(explicit, compiled=False), 1),
    }
    seconds = {}
    for name, (pricer, repeats) in pricers.items():
        least = pricer.price(prices).min()
        seconds[name] = least_seconds(partial(pricer.price, prices), repeats)
        ratio = seconds[name] / seconds["sweep"]
        print(f"{name:<32}{1000 * seconds[name]:>11,.2f} ms{ratio:>10,.0f} x   least reduced cost {least:,.1f}")

    print(f"\nA copy in main memory moves {copy_bytes_per_second(2**29) / 1e9:.1f} GB/s.")
    for each in (grid, build_grid(network, Rounding.AGAINST)):
        states = (network.steps + 1) * build_scope(network).row_count * (each.top + 1)
        rate = states / least_seconds(partial(SweepPricer(network, each).price, prices), 50)
        copy = copy_bytes_per_second(2 * 4 * states) / 2
        print(
            f"{each.top + 1} levels: {rate / 1e9:.2f} billion states a second. Each is written once, as 4 bytes: "
            f"{4 * rate / 1e9:.1f} GB/s, {4 * rate / copy:.0%} of what a copy of a table that size writes."
        )

    packed = packed_instructions_in_inner_loops()
    print(
        "\nVector instructions in the sweep's innermost loops:", ", ".join(f"{n} {name}" for name, n in packed.items())
    )
    if not packed:
        raise SystemExit("The sweep's inner loop is not vectorised.")


if __name__ == "__main__":
    main()

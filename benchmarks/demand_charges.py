"""The GA against the exact solver on generated days with two to four demand charges, of every kind.

Usage: python benchmarks/demand_charges.py [--days N] [--first SEED] [--seconds LIMIT]
"""

import argparse

import numpy as np
from problems import random_site

from gridahead.optim.builder import InitialState, build_problem
from gridahead.optim.checker import check
from gridahead.optim.options import SolveOptions
from gridahead.optim.solvers.catalogue import solver_named
from gridahead.site.settings import Site

KINDS = ("windows", "intervals", "ratchet", "tiers", "steps", "top days")
WINDOWS = (("16:00", "21:00"), ("08:00", "22:00"), ("11:00", "18:00"), ("06:00", "10:00"))


def random_problem(kind, seed):
    """Odd seeds have two days, of which half cross a billing period's end, and every third has no flexible loads."""
    rng, days = np.random.default_rng([KINDS.index(kind), seed]), 1 + seed % 2
    base = ("peak", "spot", "peak", "tariff", "hybrid")[seed % 5]
    settings, inputs = random_site(base, seed, minutes=15 * days, days=days, loads=(6, 8, 0)[seed % 3])
    peak_kw = float(inputs["load_kw"].max())
    charges = [{"price_per_kw": rng.uniform(4, 20)}] + [
        {"price_per_kw": rng.uniform(2, 20), "from": opens, "to": closes}
        for opens, closes in rng.permutation(WINDOWS)[: rng.integers(1, 4)].tolist()
    ]
    for charge in charges:
        charge["peak_so_far_kw"] = peak_kw * rng.uniform(0, 0.8)
    for charge in charges[: rng.integers(1, 3)]:
        _bend(charge, kind, rng, peak_kw)
    settings["tariff"] = {"demand_charges": charges, "billing_day": 3 if seed % 4 == 1 else 1}
    return build_problem(Site.model_validate(settings), inputs, InitialState() if days > 1 else None)


def _bend(charge, kind, rng, peak_kw):
    edges_kw = [*(peak_kw * np.cumsum(rng.uniform(0.2, 0.4, 4))).tolist(), None]
    if kind == "intervals":
        charge["interval"] = "60min"
    elif kind == "ratchet":
        charge |= {"ratchet": {"share": rng.uniform(0.5, 1)}, "earlier_peaks_kw": {"2025-01": peak_kw}}
    elif kind == "tiers":
        prices = charge.pop("price_per_kw") * rng.uniform(0.3, 1.7, 5)
        charge["tiers"] = [{"up_to_kw": kw, "price_per_kw": price} for kw, price in zip(edges_kw, prices, strict=True)]
    if kind == "top days":
        charge |= {"top_days": int(rng.integers(2, 4)), "interval": "60min"}
    if kind == "steps" or (kind == "top days" and rng.random() < 0.5):
        prices = charge.pop("price_per_kw") * peak_kw * np.cumsum(rng.uniform(0.2, 0.4, 5))
        charge["steps"] = [{"up_to_kw": kw, "price": price} for kw, price in zip(edges_kw, prices, strict=True)]


def measure(problem, limit_seconds):
    """The GA's gap, whether the exact solver proved its own schedule, and the ratio of their times."""
    ga = solver_named("ga")(problem, SolveOptions())
    exact = solver_named("exact")(problem, SolveOptions("exact", time_limit_seconds=limit_seconds))
    ga_cost, exact_cost = (check(problem, each.schedule).total for each in (ga, exact))
    return max(ga_cost - exact_cost, 0) / abs(exact_cost), not exact.warnings, ga.seconds / exact.seconds


def row(label, results):
    gaps, proved, ratios = np.array(results).T
    ratio = np.exp(np.log(ratios).mean())
    return f"| {label} | {gaps.mean():.3%} | {gaps.max():.3%} | {proved.sum():.0f} of {len(gaps)} | {ratio:.2f} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=15, help="how many of each kind")
    parser.add_argument("--first", type=int, default=100, help="the first seed")
    parser.add_argument("--seconds", type=float, default=15, help="the exact solver's limit")
    arguments, every_result = parser.parse_args(), []
    print("| charges | mean gap | worst gap | solved to the end by `exact` | time of `ga` over `exact` |")
    print("| --- " * 5 + "|")
    for kind in KINDS:
        seeds = range(arguments.first, arguments.first + arguments.days)
        results = [measure(random_problem(kind, seed), arguments.seconds) for seed in seeds]
        print(row(kind, results), flush=True)
        every_result += results
    print(row("all", every_result))


if __name__ == "__main__":
    main()

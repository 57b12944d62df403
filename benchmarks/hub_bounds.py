"""Gives the exact method's gaps on generated days with a hub, and what the paper's searches leave.

    python benchmarks/hub_bounds.py SECONDS SEARCH_SECONDS [DAY...]

A day is named by its requests and by the per cent of them that go from region A to B, as in 100-50.
A third number, as in 100-50-1, is the seed from which the day is generated.
"""

import sys

import darpmip

DAYS = ("12-50", "25-50", "100-50", "100-100")
SEARCHES = ("hub-sa", "hub-alns")


def main():
    seconds, search_seconds = map(float, sys.argv[1:3])
    print("| day | plan | bound | gap | seconds | hub-sa | hub-alns |\n| --- |" + " ---: |" * 6)
    for day in sys.argv[3:] or DAYS:
        requests, share, seed, *_ = (*map(int, day.split("-")), 0)
        instance = darpmip.generate("darpt", requests=requests, one_way=share / 100, seed=seed)
        exact = darpmip.solve(instance, method="exact", time_limit=seconds, workers=2)
        cost, bound = exact.objective, exact.bound
        cells = [f"{cost:,.1f}", f"{bound:,.1f}", f"{1 - bound / cost:.1%}", f"{exact.seconds:.1f}"]
        for heuristic in SEARCHES:
            found = darpmip.solve(
                instance,
                method="heuristic",
                heuristic=heuristic,
                time_limit=search_seconds,
                workers=2,
            )
            above = f"{found.objective / cost - 1:z.1%} to {found.objective / bound - 1:.1%}"
            cells.append(above if found.feasible else "incomplete")
        print(f"| {day} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

"""Section 5.3.5 of Li et al., repeated: slack strategies against the LP on 1,000 plans.

python benchmarks/slack_study.py R7b.txt
"""

import sys
import time

import darpmip


def main():
    apart = darpmip.read_instance(sys.argv[1], "sarp")
    light = [request.model_copy(update={"load": {"seats": 1.0}}) for request in apart.requests]
    sharing = darpmip.Instance(**dict(apart) | {"requests": light})
    for title, instance in (("Passengers never share", apart), ("Passengers may share", sharing)):
        started = time.perf_counter()
        report = darpmip.compare_slack(instance, darpmip.sample_plans(instance, 1000))
        print(f"{title}: {time.perf_counter() - started:.0f} s\n{report.table()}\n")


if __name__ == "__main__":
    main()

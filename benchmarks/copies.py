"""What do copies save? The executions for one chance of a verdict, with one copy and with many.

Each row is the plan's recommendation. With --runs it is also simulated, under the device's noise,
with that many seeds, to check the chance that the plan states.

Run: python benchmarks/copies.py [--only TEXT] [--runs 0]
"""

import argparse

import xsff_qc as xq

CASES = {  # the sites of the XYZ chain, the device, and the least saving
    "3 qubits, fake_fez": (3, "fake_fez", 10),
    "5 qubits, fake_boston": (5, "fake_boston", 6),
}


def executions(sites: int, backend: str, copies: int | str, runs: int) -> int:
    """Print one plan's row, and return its executions."""
    changes = {"model.sites": sites, "run.backend": backend, "measurement.copies": copies}
    plan = xq.plan(xq.make_protocol("first-device", changes | {"search.certify": False}))
    if plan.recommended is None:
        raise SystemExit(plan.summary)
    best = plan.to_json()["recommended"]
    verdicts = [
        xq.run(xq.make_protocol(plan.recommended, {"ensemble.seed": 100 + seed})).verdict
        for seed in range(runs)
    ]
    counts = "".join(f", {verdicts.count(each)} {each}" for each in sorted(set(verdicts)))
    print(
        f"  {best['copies']:3} copies: {best['cost']['executions']:11,} executions, "
        f"{best['cost']['qpu_seconds']:6.1f} s, chance {best['chance']:.0%}{counts}",
        flush=True,
    )
    return best["cost"]["executions"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default="", help="only the cases with this in their name")
    parser.add_argument("--runs", type=int, default=0)
    options, met = parser.parse_args(), []
    for name, (sites, backend, target) in CASES.items():
        if options.only in name:
            print(name)
            one, many = (executions(sites, backend, n, options.runs) for n in (1, "auto"))
            met.append(one >= target * many)
            print(f"  {one / many:.1f} times fewer; the target is {target}")
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()

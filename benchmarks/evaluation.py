"""Ten folds of the paper's seven methods on HI-III-20, against one run of the dense recipe."""

from common import DATA, FILES, dense_run, print_table, run_qlp

NETWORK = "HI-III-20"
# With the parameters of the paper's SI Table II.
METHODS = (
    "nqlp-even:time=3e-6",
    "nqlp-odd:time=1",
    "lo:alpha=0.008",
    "l3",
    "ch-l3",
    "ra",
    "ch-l2",
)


def main():
    command = ["evaluate", DATA / FILES[NETWORK], *(f"--method={method}" for method in METHODS)]
    run_qlp(*command, "--folds=2", "--sample=64")  # compiles the kernels
    seconds, megabytes, _ = run_qlp(*command)
    dense_seconds, _ = dense_run(NETWORK)
    ratio = seconds / dense_seconds
    print_table(
        "Ten folds of seven methods",
        ["Network", "qlp evaluate", "Peak memory", "One dense recipe", "Ratio"],
        [
            [
                NETWORK,
                f"{seconds:.0f} s",
                f"{megabytes:.0f} MB",
                f"{dense_seconds:.0f} s",
                f"{ratio:.1f}×",
            ]
        ],
    )


if __name__ == "__main__":
    main()

"""Run the benchmarks, or those named, and print the tables of docs/explanation/performance.md."""

import sys
from importlib import import_module

BENCHMARKS = (
    "walk", "local", "evaluation", "blend", "quantum", "large", "scaling", "cluster", "loading",
    "report", "kernel", "approximate", "ten_million", "startup", "model", "blend_large",
    "writing", "since_release", "two_sided", "new_users", "recommend", "rounds", "sequences",
)  # fmt: skip


def main():
    chosen = sys.argv[1:] or BENCHMARKS
    if unknown := set(chosen) - set(BENCHMARKS):
        sys.exit(f"No benchmark {', '.join(unknown)}. There are: {', '.join(BENCHMARKS)}.")
    del sys.argv[1:]
    for name in chosen:
        import_module(name).main()


if __name__ == "__main__":
    main()

"""Time ogl_ext beside its peers and at scale, and write a table and a plot."""

import argparse
import json
import re
import sys
import tempfile
import time
from dataclasses import asdict
from pathlib import Path

import background
import biobank
import cliffs
import conclusions
import everyday
import files
import genetics
import known_answers
import pathways
import penalties
import rows
import scan
import second_cohort
import short_list
import summaries
import summary_traits
from report import Row, write

SECTIONS = {
    section.__name__: section
    for section in (
        *pathways.SECTIONS,
        *known_answers.SECTIONS,
        *short_list.SECTIONS,
        *conclusions.SECTIONS,
        *background.SECTIONS,
        *second_cohort.SECTIONS,
        *summary_traits.SECTIONS,
        *summaries.SECTIONS,
        *genetics.SECTIONS,
        *scan.SECTIONS,
        *everyday.SECTIONS,
        *penalties.SECTIONS,
        *cliffs.SECTIONS,
        *rows.SECTIONS,
        *files.SECTIONS,
        *biobank.SECTIONS,
    )
}
# Those of docs/benchmarks.md. The others are for whoever changes the solver or the statistics.
DOCUMENTED = (
    *("latent", "outcomes", "mice", "overlapping_peers", "penalties"),
    *("biobank_squared", "biobank_people", "pathways_on_genotypes", "pathways_of_a_genome"),
    *("traits", "shifted_traits", "genes_without_effect", "cohorts"),
    *("known_answers", "diseases", "random_sets", "responding_sets", "planted_sets"),
    *("random_splits", "noise", "donors"),
    *("other_cohorts", "accuracy", "estimates", "no_effect", "grouping"),
    *("against_adelie", "height", "a_million_variants"),
    *("reading", "scan_speed", "scan_memory", "scan_penalties", "scan_honesty"),
    "scan_against_nested",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, help="a folder with the public data sets; else they are generated")
    add("--out", type=Path, default=Path("results/benchmark"))
    add("--only", help="a regular expression for the sections; by default those of the manual")
    add("--adelie-python", help="an interpreter that has adelie, which needs NumPy 1")
    add("--viprs-python", help="one that has viprs")
    add("--baseline-python", help="one that has another version of ogl_ext, to compare with")
    add("--impatient", action="store_true", help="stop a peer once its row is decided")
    add("--scratch", type=Path, help="keeps the simulated genotypes (10 GB) between runs")
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    saved = arguments.out / "rows.json"
    done = json.loads(saved.read_text()) if arguments.only and saved.exists() else {}
    with tempfile.TemporaryDirectory() as folder:
        arguments.scratch = arguments.scratch or Path(folder)
        for name, section in SECTIONS.items():
            if not (re.search(arguments.only, name) if arguments.only else name in DOCUMENTED):
                continue
            done[name], start = [], time.monotonic()
            for row in section(arguments):
                print(row.markdown(), flush=True)
                done[name].append(asdict(row))
            print(f"{name} took {time.monotonic() - start:.0f} s", file=sys.stderr, flush=True)
            saved.write_text(json.dumps(done, indent=1))
    found = {name: [Row(**row) for row in done[name]] for name in SECTIONS if done.get(name)}
    write({SECTIONS[name].__doc__.splitlines()[0]: found[name] for name in found}, arguments.out)


if __name__ == "__main__":
    main()

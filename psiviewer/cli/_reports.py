"""The commands report and batch."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from psiviewer._files import protecting
from psiviewer._words import count_text
from psiviewer.cli import _options as options
from psiviewer.cli._console import notify, progress_bar
from psiviewer.cli._loading import analysing, load


def add_report(parser: ArgumentParser) -> None:
    options.add_recording(parser)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for report.pdf and its tables"
    )
    parser.add_argument(
        "--patient", action="store_true", help="print the EDF header's patient field in the report"
    )
    options.add_scores(parser)
    options.add_analysis(parser)
    options.add_lights(parser)


def report(given: Namespace) -> None:
    scene, notices = load(given)

    from psiviewer.paper._report import write_report

    with analysing(scene, given, notices) as progress:
        write_report(scene, given.out, notices, progress, given.jobs, given.patient)
    notify(f"Wrote {given.out / 'report.pdf'} and its tables.")


def add_batch(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "cohort",
        type=Path,
        metavar="COHORT.csv",
        help="a row per recording and animal: path, and optionally scores, eeg, emg, animal, group, lights_on, column",
    )
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the reports and joined tables")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="a Dask scheduler, such as tcp://host:8786 (default: local cores)",
    )
    options.add_recording(parser, None)
    options.add_scores(parser, None)
    options.add_analysis(parser)
    options.add_lights(parser)


def batch(given: Namespace) -> int:
    from psiviewer.cohort._batch import run_batch
    from psiviewer.cohort._members import read_cohort

    members = read_cohort(given.cohort, options.request_of(given), notify)
    with (
        progress_bar("Cohort") as progress,
        protecting(m.request.scores for m in members if m.request.scores),
    ):
        failures = run_batch(members, given.out, given.scheduler, given.jobs, progress, notify)
    notify(
        f"Reported on {len(members) - len(failures)} of {count_text(len(members), 'recording')} in {given.out}."
    )
    notify(*(f"Failed: {member.title}: {cause}" for member, cause in failures))
    return 1 if failures else 0

"""`zoomlib figures`: choose the notebooks, run them side by side, and deliver their results."""

import logging
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path

import nbformat
from tqdm import tqdm

from zoomlib.companion import ledger, project
from zoomlib.runner import capacity, parameters, publishing
from zoomlib.runner.execution import INJECTED, Job, tags
from zoomlib.runner.publishing import Delivery


def figures(
    names: Sequence[str],
    given: Mapping[str, str],
    out: Path | None,
    check: bool,
    workers: int | None,
    timeout: int,
) -> int:
    """Return the exit status. Raises ValueError, before anything runs, for a bad request."""
    root, catalogue = project.home(), project.notebooks(project.home())
    jobs = plan(root, names, given)
    target = (out or (root if project.checkout() and not given else project.build())).resolve()
    in_place = target == root.resolve()
    if given and (in_place or (check and not out)):
        raise ValueError(
            "results for other parameters belong in a folder of their own: pass --out DIR"
        )
    if any(
        folder.exists() and not folder.is_dir()
        for folder in (target / "figures", target, *target.parents)
    ):
        raise ValueError(f"--out must be a folder, and there is a file in the way of {target}")
    complete = len(jobs) == len(catalogue)
    try:
        old = ledger.load(target / ledger.FILE)
    except ValueError:
        if not complete:
            raise
        old = []

    workers = capacity.jobs_at_once(workers, len(jobs))
    delivery = Delivery(target, in_place, old, catalogue)
    if not check:
        print(f"In {target}:", flush=True)
    with tempfile.TemporaryDirectory(prefix="zoomlib-") as folder:
        known = old if in_place else ledger.load(root / ledger.FILE)
        execute(jobs, Path(folder), workers, timeout, known, _name if check else delivery.add)
    problems = [f"{job.name} failed {job.failure}" for job in jobs if job.failure]
    done = [job for job in jobs if job.result]
    print(f"{len(done)} of {len(jobs)} notebooks ran.")

    if check:
        files = {path: content for job in done for path, content in job.files.items()}
        stale = publishing.stale(target, files | delivery.verdicts(done))
        problems += [f"{path.as_posix()} is stale or missing" for path in stale]
        if not problems:
            print("Data, verdicts and tables match a fresh run.")
    else:
        problems += delivery.problems.values()
        print(f"{len(delivery.changed)} files changed.")
    for problem in problems:
        print(f"✗ {problem}", file=sys.stderr)
    return 1 if problems else 0


def _name(job: Job) -> str:
    return job.path.as_posix()


def plan(root: Path, names: Sequence[str], given: Mapping[str, str]) -> list[Job]:
    catalogue = project.notebooks(root)
    wanted = [Path(name).name.removesuffix(".ipynb") for name in names]
    for name in wanted:
        if name not in catalogue:
            raise parameters.unknown("notebook", name, catalogue)
    jobs = []
    for name, path in catalogue.items():
        if name in wanted or not wanted:
            job = Job(name, path, (root / path).read_bytes(), None)
            try:
                job.notebook = nbformat.reads(job.source.decode("utf-8-sig"), as_version=4)
                if any(INJECTED in tags(cell) for cell in job.notebook.cells):
                    job.failure = (
                        f"to start: delete its {INJECTED} cell, which overrides the defaults"
                    )
            except (ValueError, AttributeError, nbformat.ValidationError):
                job.failure = "to start: it is not a valid notebook"
            jobs.append(job)
    known = {job.name: parameters.defaults(job.notebook) if job.notebook else {} for job in jobs}
    assigned = parameters.assign(given, known)
    for job in jobs:
        job.parameters = assigned[job.name]
    return jobs


def execute(
    jobs: Sequence[Job],
    stage: Path,
    workers: int,
    timeout: int,
    old: Sequence[ledger.Claim],
    deliver: Callable[[Job], str],
) -> None:
    """Run the jobs, `deliver` each as it succeeds, and print the line that this returns.

    The paper's figures go first. The index waits for those that give verdicts, as it tallies theirs
    over the `old` ones.
    """
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # the summary reports failures
    runnable = [job for job in jobs if not job.failure]
    # Of the rest the later ones are the longer, and starting with them evens out the cores' load.
    others = [job for job in reversed(runnable) if job.name != project.INDEX]
    others.sort(key=lambda job: (not job.name.startswith("fig"), job.name != "theorem"))
    index = [job for job in runnable if job.name == project.INDEX]
    pending: dict[Future[None], Job] = {}
    with (
        ThreadPoolExecutor(workers) as pool,
        tqdm(total=len(runnable), unit="notebook", leave=False, disable=None) as bar,
    ):
        try:
            _tally(stage, old, [])
            for job in others:
                pending[pool.submit(job.execute, stage, timeout)] = job
            while pending or index:
                if index and not any(b"verdict(" in job.source for job in pending.values()):
                    _tally(stage, old, others)
                    job = index.pop()
                    pending[pool.submit(job.execute, stage, timeout)] = job
                finished = wait(pending, 1, FIRST_COMPLETED).done
                for job in map(pending.pop, finished):
                    with publishing.uninterrupted():
                        bar.write("  " + (deliver(job) if job.result else f"✗ {_name(job)}"))
                        sys.stdout.flush()
                bar.update(len(finished))
        finally:
            with publishing.uninterrupted():
                pool.shutdown(wait=False, cancel_futures=True)
                # A kernel may still be starting, so one round of kills is not enough.
                while wait({f for f in pending if not f.cancelled()}, 0.05).not_done:
                    for job in jobs:
                        job.kill()


def _tally(stage: Path, old: Sequence[ledger.Claim], jobs: Sequence[Job]) -> None:
    """Leave the verdicts so far where a running notebook looks for them."""
    fresh = {job.name: job.claims for job in jobs if job.result}
    claims = ledger.merge(old, fresh, list(project.notebooks(project.home())))
    project.write({stage / "claims.json": ledger.dump(claims)})

"""`hrlri run --dry-run`: what a sweep would do, and at what cost."""

from hrlri.cluster.execute import damage_to, deserves_retry
from hrlri.progress import in_words
from hrlri.scan.trial import forecast
from hrlri.study.load import Sweep
from hrlri.workflow.disk import check_disk, size_text
from hrlri.workflow.scans import batches_of


def list_runs(sweep: Sweep) -> None:
    if sweep.jobs:
        _list_single_runs(sweep)
    batches = batches_of(sweep)
    check_disk(sweep, batches, refuse=False)
    for folder, scan in sweep.scans.items():
        own = [batch for batch in batches.values() if batch.scan == folder]
        count = sum(len(batch.points) for batch in own)
        line = f"scan {scan.plan.name}: {count} of {scan.plan.size} runs to do"
        if own:
            seconds, tried = forecast(scan, own)
            line += f", in {len(own)} batch{'es' * (len(own) > 1)}: {in_words(seconds)} of "
            line += f"CPU time, and {own[0].memory / 2**30:.2f} GiB a worker. The time is from "
            line += f"{tried} trial runs" if tried else "the cost model, and may be far off"
            size = size_text(scan.plan.size * scan.plan.bytes_a_point)
            line += f". The result has {size} before compression"
        print(line)


def _list_single_runs(sweep: Sweep) -> None:
    states = {run: _state(sweep, run) for run in sweep.jobs}
    width = max(map(len, sweep.jobs))
    swept_width = max(len(job.swept) for job in sweep.jobs.values())

    def line(run: str, swept: str, tau: str, time: str, memory: str, state: str) -> None:
        swept = f"{swept:{max(swept_width, 10)}}  " if swept_width else ""
        print(f"{run:{width}}  {swept}{tau:>9}  {time:>11}  {memory:>11}  {state}")

    line("run", "parameters", "tau", "est. time", "est. memory", "state")
    for run, job in sweep.jobs.items():
        time = in_words(sweep.seconds[run]).removeprefix("about ")
        memory = f"{sweep.memory[run] / 2**30:.2f} GiB"
        state = states[run] + " (reconstruction)" * job.run.reconstruction
        line(run, job.swept, f"{job.run.tau:.3e}", time, memory, state)
    waiting = [run for run, state in states.items() if state != "done"]
    total = in_words(sum(sweep.seconds[run] for run in waiting))
    print(f"{len(waiting)} of {len(sweep.jobs)} runs to do: {total} of CPU time, and overhead")


def _state(sweep: Sweep, run: str) -> str:
    if not sweep.results.record(run).exists():
        return "to do"
    if damage_to(sweep.results, run):
        return "damaged"
    return "to do" if deserves_retry(sweep.results, run, sweep.limits_in_force) else "done"

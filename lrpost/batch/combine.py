"""Many files into one output: workers score each and cut it to its top, then all are merged."""

import contextlib
import functools
import os
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import pyarrow as pa

from lrpost._types import Json
from lrpost.batch.many import Run, each_job
from lrpost.batch.single import Job, Outcome, existing_record, outcome_of, skipped
from lrpost.errors import LrpostError
from lrpost.io import buffers, provenance
from lrpost.io.atomic import atomic_output, scratch_for
from lrpost.io.export import choose_writer
from lrpost.io.registry import choose_table, naming
from lrpost.io.table import SOURCE_COLUMN, Sheet, Writer
from lrpost.io.text import TextTable
from lrpost.ranking.merging import Merging, ranking_basis
from lrpost.ranking.plan import Plan
from lrpost.ranking.rescoring import Rescoring
from lrpost.ranking.session import digest, file_state
from lrpost.ranking.sorter import Sorter
from lrpost.ranking.stream import encoded, make_sheet
from lrpost.ranking.tally import Tally, new_tally
from lrpost.search import SearchInfo

_MOST_INPUTS_RECORDED = 100
# Tables may differ in these on purpose, for example with line priors set by hand for each band.
_SETTINGS = ("Fstar0sc", "oLGX", "sqrtSX", "observation", "line model")


@dataclass(frozen=True)
class Target:
    output: str
    rescore: bool  # or else the inputs are rescored already
    allow_mixed: bool = False


@dataclass
class _Part:
    outcome: Outcome
    basis: Json
    info: SearchInfo
    finished: bool


def _prepare(target: Target, run: Run, job: Job) -> tuple[Plan, Writer, Sheet]:
    session, options = run.session(), run.options
    tables = job.open(session)
    table = choose_table(tables, options.table)
    if len(tables) > 1 and options.table is None:
        table.warn(f"only its first table, {table.name}, was taken; --table chooses")
    with naming(table.label):
        writer = choose_writer(table, target.output, many_inputs=True)
        plan: Plan = (
            Rescoring(table, session, holds_text=writer.holds_text)
            if target.rescore
            else Merging(table, options.sort, options.ascending, options.top)
        )
        # A spreadsheet would run a name that starts like a formula.
        source = "./" + plan.source if plan.source[:1] in tuple("=+-@") else plan.source
        sheet = make_sheet(plan, writer, None if SOURCE_COLUMN in plan.kept else source)
    sheet.in_order = False
    return plan, writer, sheet


def _spool(target: Target, run: Run, job: Job) -> _Part:
    """Write one input's output rows, and their sort keys, to `job.output`."""
    plan, writer, sheet = _prepare(target, run, job)
    tally, table = new_tally(plan, with_leaders=True), plan.table
    top = plan.order and plan.order.top
    sorter = Sorter(top, os.path.dirname(job.output)) if top else None

    def keyed() -> Iterator[pa.Table]:
        for keys, rows in encoded(plan, writer, sheet, tally, run.threads, sorter):
            keys = np.zeros(len(rows)) if keys is None else keys
            rows = rows.append_column("key", buffers.to_arrow(keys))
            if sorter is None:
                yield rows
            else:
                sorter.add(keys, rows)
        if sorter is not None:
            yield from sorter.batches()

    with atomic_output(job.output) as stream, contextlib.ExitStack() as stack:
        spool = None
        for rows in keyed():
            spool = spool or stack.enter_context(pa.ipc.new_stream(stream, rows.schema))
            spool.write_table(rows)
    if isinstance(plan, Merging):
        with naming(table.label):
            plan.check_complete(tally.rows)
    basis = ranking_basis(plan) | {"format": type(writer).__name__}
    if isinstance(table, TextTable) and writer.native:
        basis["delimiter"] = [table.layout.delimiter, table.layout.decimal_comma]
    return _Part(outcome_of(plan, tally), basis, table.info, getattr(table, "finished", True))


def _spooled(path: str) -> Iterator[pa.Table]:
    if os.path.getsize(path):
        with open(path, "rb") as stream:
            yield from (pa.Table.from_batches([batch]) for batch in pa.ipc.open_stream(stream))
    os.unlink(path)


def _check_comparable(first: _Part, other: _Part, allow_mixed: bool) -> None:
    for key, value in first.basis.items():
        theirs = other.basis.get(key)
        if theirs != value and not (allow_mixed and key in _SETTINGS):
            hint = "; --allow-mixed overrides" if key in _SETTINGS else ""
            if key in ("format", "delimiter"):
                hint = "; write to a name ending in .csv or .parquet"
            raise LrpostError(
                f"it cannot be ranked together with {first.outcome.label}: they differ in {key} "
                f"({theirs} against {value}){hint}",
                other.outcome.label,
            )


def _shared_facts(infos: Sequence[SearchInfo]) -> tuple[SearchInfo, list[str]]:
    differing = sorted({key for info in infos for key in infos[0].conflicts(info)})
    unknown = SearchInfo()
    return replace(infos[0], **{key: getattr(unknown, key) for key in differing}), differing


def combine(
    run: Run, inputs: Sequence[str], target: Target, report: Callable[[Outcome], None]
) -> Outcome:
    """Write one output from all the inputs. `report` hears of each input as it is done."""
    fingerprint = digest(
        run.session().settings_digest, target.rescore, list(map(file_state, inputs))
    )
    if run.resume and (earlier := existing_record(target.output)).get("fingerprint") == fingerprint:
        return skipped(target.output, earlier)
    with scratch_for(target.output) as scratch:
        jobs = [
            Job.of(path, os.path.join(scratch, str(index))) for index, path in enumerate(inputs)
        ]
        done: list[Job] = []
        parts: list[_Part] = []  # the first, and each with facts not seen before
        total, finished, unsafe, mixed = Tally(), True, False, False
        with contextlib.closing(each_job(functools.partial(_spool, target), run, jobs)) as results:
            for job, result in zip(jobs, results, strict=True):
                if isinstance(result, Outcome):
                    report(result)
                    continue
                if parts:
                    _check_comparable(parts[0], result, target.allow_mixed)
                    mixed |= result.basis != parts[0].basis
                if not any(not part.info.conflicts(result.info) for part in parts[:64]):
                    parts.append(result)
                done.append(job)
                total.add(result.outcome.tally)
                finished, unsafe = finished and result.finished, unsafe or result.outcome.unsafe
                report(result.outcome)
        if not done:
            raise LrpostError("none of the inputs could be read, so nothing was written")
        plan, writer, sheet = _prepare(target, run, done[0])
        facts, differing = _shared_facts([part.info for part in parts])
        if differing and writer.native:
            raise LrpostError(
                f"the inputs' headers differ ({', '.join(differing)}), so none can head the "
                "output; write to a name ending in .csv or .parquet"
            )
        if not writer.native:
            facts = replace(facts, sets=SearchInfo.from_json(sheet.record["search"]).sets)
            sheet.record["search"] = facts.to_json()
        sheet.record = _merged_record(sheet.record, plan, run, target, [job.label for job in done])
        if mixed:
            sheet.record["priors"] = sheet.record["priors"] | {"oLGX": f"mixed {fingerprint}"}
        if len(done) == len(jobs):
            sheet.record["fingerprint"] = fingerprint
        if isinstance(table := plan.table, TextTable) and table.done_marker and finished:
            table.trailer = [f"%{table.done_marker}"]
        sheet.batches = _merged_rows(plan, [job.output for job in done], scratch)
        with atomic_output(target.output) as stream:
            writer.write(stream, [sheet])
    total.ranked_by = parts[0].outcome.tally.ranked_by
    return replace(
        parts[0].outcome, label=f"{len(done)} files", tally=total, warnings=[], unsafe=unsafe
    )


def _merged_record(
    record: Json, plan: Plan, run: Run, target: Target, labels: Sequence[str]
) -> Json:
    own = ("command", "input", "input_path", "fingerprint", "bands", "order")
    named = shlex.join(labels[:3]) + " ..." * (len(labels) > 3)
    command = f"lrpost {'rescore' if target.rescore else 'merge'} {named} {run.options.as_flags()}"
    merged = {key: value for key, value in record.items() if key not in own}
    merged |= provenance.new_record(command.rstrip())
    merged["inputs"] = {"count": len(labels), "first": labels[:_MOST_INPUTS_RECORDED]}
    return merged | ({"order": asdict(plan.order)} if plan.order else {})


def _merged_rows(plan: Plan, spools: Sequence[str], scratch: str) -> Iterator[pa.Table]:
    sorter = None if plan.order is None else Sorter(plan.order.top, scratch)
    schema = _common_schema(spools)
    for rows in (rows for path in spools for rows in _spooled(path)):
        rows = rows if rows.schema == schema else rows.cast(schema)
        keys, rows = rows.column(rows.num_columns - 1), rows.remove_column(rows.num_columns - 1)
        if sorter is None:
            yield rows
        else:
            sorter.add(buffers.to_floats(keys), rows)
    if sorter is not None:
        yield from sorter.batches()


def _common_schema(spools: Sequence[str]) -> pa.Schema | None:
    """A column may hold only whole numbers in one file and fractions in the next."""
    schemas = []
    for path in (path for path in spools if os.path.getsize(path)):
        with open(path, "rb") as stream:
            if (schema := pa.ipc.open_stream(stream).schema) not in schemas:
                schemas.append(schema)
    try:
        if len(schemas) > 1:
            return pa.unify_schemas(schemas, promote_options="permissive")
    except pa.ArrowException as error:
        raise LrpostError(f"the inputs' columns have different types ({error}); use .csv") from None
    return schemas[0] if schemas else None

"""Studies: sending one, following it, and asking it for comparisons and tables."""

import shutil
from typing import Annotated, Literal

import orjson
from fastapi import APIRouter, Depends, Path, Query, Response
from fastapi.responses import FileResponse
from starlette.concurrency import run_in_threadpool

from fcam.exports.spreadsheet import write_table
from fcam.schemas.studies import (
    Comparison,
    Question,
    StudyPage,
    StudyReport,
    StudyRequest,
    StudyState,
    StudyTable,
)
from fcam.studies.contents import StudyContents
from fcam.studies.report import study_report
from fcam.studies.study import STORED, write_folder
from fcam.studies.tables import study_table
from fcam_service.http.children import Children
from fcam_service.http.dependencies import IdempotencyKey, Owner, TheStore
from fcam_service.http.isolation import in_child
from fcam_service.http.json_body import body_schema
from fcam_service.http.problems import Refusal, problems
from fcam_service.http.scratch import Scratch, scratch_folder
from fcam_service.http.upload import receive
from fcam_service.http.waiting import Wait
from fcam_service.intake.studies import submit_study
from fcam_store import studies
from fcam_store.states import ENDED
from fcam_store.store import Store
from fcam_store.studies import StudyRecord

router = APIRouter(prefix="/v1/studies", tags=["Studies"])

_FILES = {
    "type": "array",
    "items": {"type": "string", "format": "binary"},
    "description": "The recordings, logs and matches, under their paths in the design.",
}
_FORM = {"type": "object", "properties": {"file": _FILES, "options": body_schema(StudyRequest)}}
_CONTENT = {
    "application/json": {"schema": body_schema(StudyRequest)},
    "multipart/form-data": {
        "schema": _FORM,
        "encoding": {"options": {"contentType": "application/json"}},
    },
}
_TYPES = {"csv": "text/csv", "json": "application/json", "zip": "application/zip"}
_FILE = {"description": "The file.", "content": {kind: {} for kind in _TYPES.values()}}


def _owned_study(store: TheStore, owner: Owner, id: Annotated[str, Path()]) -> StudyRecord:
    return studies.get_study(store, owner, id)


OwnedStudy = Annotated[StudyRecord, Depends(_owned_study)]


class StudyExport(Question):
    format: Literal["csv", "json", "zip"] = "csv"
    """`zip` has every table, the words, the figure, and the file that `Study.load` opens."""
    table: StudyTable = "neurons"
    """For csv and json: which table."""


@router.post(
    "",
    status_code=202,
    responses=problems(409, 413, 429, 507),
    openapi_extra={"requestBody": {"required": True, "content": _CONTENT}},
)
async def create_study(
    response: Response, owner: Owner, wait: Wait, children: Children, key: IdempotencyKey = None
) -> StudyState:
    """Fit the recordings of a design, uploaded or stored, so that they can be compared."""
    await children.warm()
    async with scratch_folder(children.config) as folder:
        upload = await receive(children.request, folder, children.config)
        study_id = await submit_study(children, upload, owner, key)
    response.headers["Location"] = f"/v1/studies/{study_id}"
    study = await run_in_threadpool(studies.get_study, children.store, owner, study_id)
    return await get_study(study, children.store, owner, wait)


@router.get("")
def list_studies(
    store: TheStore,
    owner: Owner,
    limit: Annotated[int, Query(ge=1, le=100)] = 20,
    cursor: Annotated[
        str | None, Query(pattern=r"^[0-9]{1,18}$", description="The last page's `next_cursor`.")
    ] = None,
) -> StudyPage:
    """Your studies, newest first."""
    after = int(cursor) if cursor else None
    found = studies.list_studies(store, owner, after=after, limit=limit + 1)
    return StudyPage(
        items=[_state(store, owner, study.id) for study in found[:limit]],
        next_cursor=str(found[limit - 1].seq) if len(found) > limit else None,
    )


@router.get("/{id}", responses=problems(404))
async def get_study(study: OwnedStudy, store: TheStore, owner: Owner, wait: Wait) -> StudyState:
    """The study's status and progress."""
    if study.status not in ENDED:
        await wait.until_ended(study.id)
    return await run_in_threadpool(_state, store, owner, study.id)


@router.post("/{id}/cancel", responses=problems(404))
def cancel_study(study: OwnedStudy, store: TheStore, owner: Owner) -> StudyState:
    """Stop it, unless it has ended. The fits that exist stay in its batches."""
    studies.cancel_study(store, study.id)
    return _state(store, owner, study.id)


@router.delete("/{id}", status_code=204, response_class=Response, responses=problems(404))
def delete_study(study: OwnedStudy, store: TheStore) -> None:
    """Delete the study and its own batches. The batches that it was made from stay."""
    studies.delete_study(store, study.id)


@router.get("/{id}/compare", responses=problems(404, 409))
@in_child
def compare_conditions(
    study: OwnedStudy, store: TheStore, question: Annotated[Question, Query()]
) -> list[Comparison]:
    """A row for each other condition: its ratio to the reference, the interval, and p."""
    return study_report(_contents(store, study), question).comparisons


@router.get("/{id}/report", responses=problems(404, 409))
@in_child
def get_study_report(
    study: OwnedStudy, store: TheStore, question: Annotated[Question, Query()]
) -> StudyReport:
    """The same with its warnings, in words, and as the values of a figure."""
    return study_report(_contents(store, study), question)


@router.get(
    "/{id}/export",
    response_class=FileResponse,
    status_code=200,
    responses={200: _FILE} | problems(404, 409, 507),
)
@in_child
def export_study(
    study: OwnedStudy, store: TheStore, folder: Scratch, asked: Annotated[StudyExport, Query()]
) -> FileResponse:
    """A tidy table, or everything as a zip."""
    contents, path = _contents(store, study), folder / f"study.{asked.format}"
    question = Question(**asked.model_dump(include=set(Question.model_fields)))
    if asked.format == "zip":
        (folder / "study").mkdir()
        write_folder(contents, question, folder / "study")
        shutil.make_archive(str(folder / "study"), "zip", folder / "study")
        return FileResponse(path, filename=path.name, media_type=_TYPES["zip"])
    table = study_table(contents, asked.table, question)
    if asked.format == "csv":
        write_table(table, path)
    else:
        path.write_bytes(orjson.dumps(list(table.records())))
    return FileResponse(path, filename=asked.table + path.suffix, media_type=_TYPES[asked.format])


@router.get("/{id}/contents", response_class=Response, responses={200: _FILE} | problems(404, 409))
@in_child
def get_study_contents(study: OwnedStudy, store: TheStore) -> Response:
    """All that was measured, as it is stored, for the Python client."""
    return Response(STORED.dump_json(_contents(store, study)), media_type=_TYPES["json"])


def _state(store: Store, owner: str, study_id: str) -> StudyState:
    study = studies.get_study(store, owner, study_id)
    (counts, done), path = studies.progress_of(store, study_id), f"/v1/studies/{study_id}"
    has_begun = study.status == "queued" and (done or "running" in counts)
    links = {name: f"{path}/{name}" for name in ("cancel", "compare", "report", "export")}
    return StudyState.model_validate(
        vars(study)
        | {"status": "running" if has_begun else study.status, "links": {"self": path} | links}
        | {"progress": 1 if study.status in ENDED else min(done, 0.99)}
        | {"counts": counts | {"total": sum(counts.values())}}
        | {"batch_ids": studies.batch_ids(store, study_id)}
    )


def _contents(store: Store, study: StudyRecord) -> StudyContents:
    if study.status not in ENDED:
        advice = f"Wait for it with GET /v1/studies/{study.id} and the header `Prefer: wait=60`."
        raise Refusal(409, "not_finished", f"The study has not ended. {advice}")
    if study.status != "succeeded":
        why = "was canceled" if study.status == "canceled" else "has no fit. Its batches say why"
        raise Refusal(409, "no_results", f"The study {why}.")
    return studies.read_contents(store, study.id)

"""Running a study file from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hrlri import bundled
from hrlri.analysis.results import StudyResults
from hrlri.exceptions import InputError
from hrlri.study.load import load_sweep
from hrlri.study.schema import StudyFile
from hrlri.workflow.launch import run_sweep


def run_study(
    study: str | Path | Mapping[str, Any],
    cores: int | str = "all",
    *,
    results: str | Path | None = None,
    progress: bool = True,
) -> StudyResults:
    """Run the same workflow as `hrlri run`, and open its results.

    `study` is a study file, a mapping with a file's keys, or a mapping with the keys of one study,
    which is then called "study". `results` names the folder, in place of the file's own.
    """
    sweep = load_sweep(_source(study), None if results is None else {"results": str(results)})
    run_sweep(sweep, cores, progress)
    return StudyResults(sweep.results.root)


def _source(study: Any) -> Path | dict[str, Any]:
    if isinstance(study, str | Path):
        return Path(study) if Path(study).exists() else bundled.STUDIES.get(str(study), Path(study))
    if not isinstance(study, Mapping):
        raise InputError(f"a study is a path or a mapping, not {str(study)[:60]!r}")
    data = {key: str(value) if isinstance(value, Path) else value for key, value in study.items()}
    if "studies" in data or "problem" not in data:
        return data
    top = {key: data.pop(key) for key in list(data) if key in StudyFile.model_fields}
    return top | {"studies": {"study": data}}

from pathlib import Path

import pytest

from hrlri.exceptions import StoreError
from hrlri.files import atomic


@pytest.mark.parametrize(
    ("cause", "seen"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, StoreError)]
)
def test_a_folder_outlives_a_stop_between_the_two_renames(cause, seen, tmp_path, monkeypatch):
    def stop(*_):
        raise cause

    folder = tmp_path / "folder"
    folder.mkdir()
    (folder / "old").touch()
    monkeypatch.setattr(Path, "replace", stop)
    with pytest.raises(seen), atomic(folder) as draft:
        draft.mkdir()
        (draft / "new").touch()
    assert sorted(tmp_path.rglob("*")) == [folder, folder / "old"]

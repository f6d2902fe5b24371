"""A folder of finished batches, from which a study resumes.

Format 1: `study.json` holds {"format": 1, "design": …}, and each `batch-<scheme>-<first>.json` holds
the figures and troubles of 20 replications. Every file is written whole or not at all.
"""

import json
from collections import Counter
from pathlib import Path

import numpy as np

from lifezoo.inference.studies.design import BATCH, Design
from lifezoo.inference.studies.replication import FIGURES, Batch
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.basics.files import PathLike, write_text
from lifezoo.models.encoding import Json, agrees

FORMAT = 1


class Checkpoint:
    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).expanduser()
        if self.folder.exists() and not self.folder.is_dir():
            raise LifezooError(f"checkpoint={folder} is a file. Give a folder.")
        self.saved: dict[str, Json] | None = None
        if (self.folder / "study.json").exists() or any(self.folder.glob("batch-*.json")):
            try:
                manifest = json.loads((self.folder / "study.json").read_text(encoding="utf-8"))
                newer, self.saved = manifest["format"] > FORMAT, dict(manifest["design"])
            except (OSError, ValueError, KeyError, TypeError):
                raise LifezooError(f"{folder} is not a readable lifezoo checkpoint. Use a new folder.") from None
            if newer:
                raise LifezooError(f"{folder} was written by a newer lifezoo (format {manifest['format']}). Upgrade.")

    def began_with(self, design: Design) -> bool:
        return self.saved is not None and self.saved.get("priors") == json.loads(
            json.dumps(design.identity()["priors"])
        )

    def resume(self, design: Design) -> list[Batch]:
        """Claim the folder for this study, and return the batches that it already holds."""
        identity = json.loads(json.dumps(design.identity()))
        if self.saved is None:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_text(self.folder / "study.json", json.dumps({"format": FORMAT, "design": identity}))
        elif changed := [name for name, value in identity.items() if not agrees(self.saved.get(name), value)]:
            names = ", ".join(changed).replace("items", "quantities or targets")
            raise LifezooError(
                f"The checkpoint in {self.folder} is from a different study (other {names}). Use a new folder."
            )
        found = (self._read(design, *key) for key in design.batches)
        return [batch for batch in found if batch is not None]

    def _path(self, scheme: int, start: int) -> Path:
        return self.folder / f"batch-{scheme}-{start}.json"

    def _read(self, design: Design, scheme: int, start: int) -> Batch | None:
        if not (path := self._path(scheme, start)).exists():
            return None
        shape = min(BATCH, design.reps - start), len(design.priors), len(design.items), len(design.estimators)
        try:
            saved = json.loads(path.read_text(encoding="utf-8"))
            values = np.array(saved["values"], dtype=float).reshape(*shape, len(FIGURES))
            return Batch(scheme, start, values, Counter({(p, text): n for p, text, n in saved["reasons"]}))
        except (ValueError, KeyError, TypeError):
            warn(f"{path} is damaged, so its replications are run again.")
            return None

    def store(self, batch: Batch) -> None:
        reasons = [[*key, count] for key, count in batch.reasons.items()]
        write_text(
            self._path(batch.scheme, batch.start),
            json.dumps({"values": batch.values.ravel().tolist(), "reasons": reasons}),
        )

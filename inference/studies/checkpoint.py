"""A folder of finished batches, from which a study resumes.

Format 1: `study.json` holds {"format": 1, "design": …}, and each `batch-<scheme>-<first>.json` holds
the figures and troubles of 20 replications, with a checksum unless an earlier release wrote it. Every file is written
whole or not at all.
"""

import hashlib
import json
from collections import Counter
from pathlib import Path

import numpy as np

from lifezoo.inference.studies.design import BATCH, Design
from lifezoo.inference.studies.replication import FIGURES, Batch
from lifezoo.models.basics.errors import LifezooError, warn
from lifezoo.models.basics.files import PathLike, expanded, write_if_absent, write_text
from lifezoo.models.encoding import Json, agrees

FORMAT = 1


class Checkpoint:
    def __init__(self, folder: PathLike) -> None:
        self.folder = expanded(folder)
        if self.folder.exists() and not self.folder.is_dir():
            raise LifezooError(f"checkpoint={folder} is a file. Give a folder.")
        begun = (self.folder / "study.json").exists() or any(self.folder.glob("batch-*.json"))
        self.saved = self._manifest() if begun else None

    def _manifest(self) -> dict[str, Json]:
        """The design of the study that owns the folder."""
        try:
            manifest = json.loads((self.folder / "study.json").read_text(encoding="utf-8"))
            newer, design = manifest["format"] > FORMAT, dict(manifest["design"])
        except (OSError, ValueError, KeyError, TypeError):
            raise LifezooError(f"{self.folder} is not a readable lifezoo checkpoint. Use a new folder.") from None
        if newer:
            raise LifezooError(f"{self.folder} was written by a newer lifezoo (format {manifest['format']}). Upgrade.")
        return design

    def _seal(self, scheme: int, start: int, values: Json, reasons: Json) -> str:
        """A checksum of a batch together with its study and its place, so that it says whose it is."""
        return hashlib.sha256(json.dumps([self.saved, scheme, start, values, reasons]).encode()).hexdigest()

    def began_with(self, design: Design) -> bool:
        """Whether the saved study has this design's engine and priors."""
        identity = json.loads(json.dumps(design.identity()))
        return self.saved is not None and all(
            agrees(self.saved.get(key), identity[key]) for key in ("method", "priors")
        )

    def resume(self, design: Design) -> list[Batch]:
        """Claim the folder for this study, and return the batches that it already holds."""
        identity = json.loads(json.dumps(design.identity()))
        if self.saved is None:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_if_absent(self.folder / "study.json", json.dumps({"format": FORMAT, "design": identity}))
            self.saved = self._manifest()  # another study may have come first
        if changed := [name for name, value in identity.items() if not agrees(self.saved.get(name), value)]:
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
            seal = self._seal(scheme, start, saved["values"], saved["reasons"])
            if saved.get("checksum", seal) != seal:
                raise ValueError
            values = np.array(saved["values"], dtype=float).reshape(*shape, len(FIGURES))
            reasons = Counter({(str(prior), str(text)): int(count) for prior, text, count in saved["reasons"]})
            return Batch(scheme, start, values, reasons)
        except (ValueError, KeyError, TypeError, OverflowError):
            warn(f"{path} is damaged, or from another study, so its replications are run again.")
            return None

    def store(self, batch: Batch) -> None:
        values, reasons = batch.values.ravel().tolist(), [[*key, count] for key, count in batch.reasons.items()]
        checksum = self._seal(batch.scheme, batch.start, values, reasons)
        text = json.dumps({"values": values, "reasons": reasons, "checksum": checksum})
        write_text(self._path(batch.scheme, batch.start), text)

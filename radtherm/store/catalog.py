"""A databroker catalog over an output folder's journal.

The journal is the record. The catalog is an index in a temporary folder, built when it is first
asked for (Tiled takes seconds to start) and brought up to date at each use.
"""

import tempfile
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from radtherm.analysis.errors import AnalysisWarning
from radtherm.store.audit import audit
from radtherm.store.journal import journal_files
from radtherm.store.publishing import write_run


class Catalog:
    """Acts as a databroker Broker: `db[-1].table()`, `db(plan_name="fixed_point", cell="Cu")`."""

    def __init__(self, folder: str | Path) -> None:
        self._folder = Path(folder)
        self._cleanup = ExitStack()
        self._sizes: dict[Path, int] = {}
        self._client: Any = None
        self._broker: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def __getitem__(self, key: Any) -> Any:
        return self._up_to_date()[key]

    def __call__(self, **query: Any) -> Any:
        return self._up_to_date()(**query)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # IPython probes for these, and must not start Tiled
            raise AttributeError(name)
        return getattr(self._up_to_date(), name)

    def __repr__(self) -> str:
        return f"<Catalog of {len(journal_files(self._folder))} runs in {self._folder}>"

    def close(self) -> None:
        self._cleanup.close()
        self._broker = None
        self._sizes.clear()

    def _up_to_date(self) -> Any:
        if self._broker is None:
            for damage in audit(self._folder).damage:
                warnings.warn(damage, AnalysisWarning, stacklevel=3)
            self._start()
        for path in journal_files(self._folder):
            if self._sizes.get(path) != (size := path.stat().st_size):
                write_run(self._client, path, ended=False)
                self._sizes[path] = size
        return self._broker

    def _start(self) -> None:
        from bluesky_tiled_plugins import CatalogOfBlueskyRuns
        from bluesky_tiled_plugins.exporters import json_seq_exporter
        from databroker import Broker
        from tiled.catalog import from_uri
        from tiled.client import Context, from_context
        from tiled.media_type_registration import default_serialization_registry
        from tiled.server.app import build_app

        default_serialization_registry.register(
            "BlueskyRun", "application/json-seq", json_seq_exporter
        )
        index = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="radtherm-")))
        tree = from_uri(
            f"sqlite:///{index / 'catalog.db'}",
            writable_storage=[str(index / "arrays"), f"sqlite:///{index / 'tables.db'}"],
            init_if_not_exists=True,
        )
        context = self._cleanup.enter_context(Context.from_app(build_app(tree)))
        self._client = client = from_context(context)
        runs = CatalogOfBlueskyRuns(
            context, item=client.item, structure_clients=client.structure_clients
        )
        self._broker = Broker(runs)

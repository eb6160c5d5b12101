"""JupyterLab, opened on the contents page, with a kernel that can import krigbook."""

from __future__ import annotations

import json
import os
import sys
import tempfile
from pathlib import Path

from krigbook.course.materials import contents_in


def serve(folder: Path, *, port: int | None = None, browser: bool = True) -> None:
    """Run JupyterLab in `folder`, on this computer only, until it is stopped."""
    with tempfile.TemporaryDirectory(prefix="krigbook-") as data:
        _declare_kernel(Path(data))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(
            filter(None, [data, os.environ.get("JUPYTER_PATH")])
        )
        from jupyterlab.labapp import LabApp

        LabApp.launch_instance(
            [
                f"--ServerApp.root_dir={folder.resolve()}",
                "--ServerApp.ip=127.0.0.1",
                *([] if port is None else [f"--ServerApp.port={port}"]),
                *([] if browser else ["--no-browser"]),
                f"--LabApp.default_url=/lab/tree/{contents_in(folder)}",
                # In a container the only user is often root. The token is still asked for.
                "--ServerApp.allow_root=True",
                # A classroom may have no network.
                "--LabApp.news_url=None",
                "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
                "--LabApp.extension_manager=readonly",
                "--ServerApp.log_level=ERROR",
            ]
        )


def _declare_kernel(data: Path) -> None:
    """Put this Python ahead of any other "python3" kernel that the learner has installed."""
    kernel = data / "kernels" / "python3" / "kernel.json"
    kernel.parent.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    specification = {"argv": command, "display_name": "Python 3 (krigbook)", "language": "python"}
    kernel.write_text(json.dumps(specification), encoding="utf-8")

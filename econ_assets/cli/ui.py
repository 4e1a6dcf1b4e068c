"""Start Dagster's web server and daemon, on the same storage and history as `build`."""

import os
import socket
import sys
from argparse import ArgumentParser, Namespace

from econ_assets.cli.terminal import add_demo, tell
from econ_assets.errors import UserError
from econ_assets.graph.project import Project


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=3000, help="on 127.0.0.1 (default: 3000)")
    add_demo(parser)


def run(project: Project, arguments: Namespace) -> int:
    from econ_assets.definitions import build_definitions
    from econ_assets.graph.orchestration.instance import dagster_home

    build_definitions(project)  # A mistake is easier to read here than in the UI's traceback.
    with socket.socket() as probe:
        if not 0 < arguments.port < 2**16 or probe.connect_ex(("127.0.0.1", arguments.port)) == 0:
            raise UserError(f"Port {arguments.port} is taken or not valid. Choose another with --port.")
    dagster = {"DAGSTER_HOME": str(dagster_home(project)), "DAGSTER_DISABLE_TELEMETRY": "1"}
    environment = os.environ | project.environment() | dagster
    # Dagster would advise `dg dev`, which needs a project layout that users' folders do not have.
    environment["PYTHONWARNINGS"] = ",".join(
        filter(None, [os.environ.get("PYTHONWARNINGS"), "ignore:Function `dev_command`"])
    )
    command = f"-m dagster dev -m econ_assets.definitions -h 127.0.0.1 -p {arguments.port}".split()
    tell(f"Dagster is starting at http://127.0.0.1:{arguments.port}. Stop it with Ctrl-C.")
    os.execve(sys.executable, [sys.executable, *command], environment)

"""Start Dagster's web server and daemon, on the same storage and history as `build`."""

import os
import sys
from argparse import ArgumentParser, Namespace

from econ_assets.cli.terminal import add_demo, tell
from econ_assets.graph.orchestration.instance import dagster_home
from econ_assets.graph.project import Project


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=3000, help="on 127.0.0.1 (default: 3000)")
    add_demo(parser)


def run(project: Project, arguments: Namespace) -> int:
    for name in project.study_names():  # A mistake is easier to read here than in the UI's traceback.
        project.plan(name)
    environment = os.environ | project.environment() | {"DAGSTER_HOME": str(dagster_home(project))}
    command = [
        "-m",
        "dagster",
        "dev",
        "-m",
        "econ_assets.definitions",
        "-h",
        "127.0.0.1",
        "-p",
        str(arguments.port),
    ]
    tell(f"Dagster is starting at http://127.0.0.1:{arguments.port}. Stop it with Ctrl-C.")
    os.execve(sys.executable, [sys.executable, *command], environment)

"""A user's folder with the toy study in it, and ways to work there as a user does."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

import econ_assets as ea

REPOSITORY = Path(__file__).parents[1]
FILES = {
    "prices_2000.csv": "town,price\nAlba,1\nBra,2\nCuneo,3\n",
    "prices_2010.csv": "town,price\nAlba,10\nBra,20\nCuneo,30\n",
    "towns.csv": "town,size\nAlba,1\nBra,2\nCuneo,3\n",
}
ALL_CELLS = "SELECT * FROM cells ORDER BY ALL"


class Workplace:
    def __init__(self, root):
        self.root, self.data, self.storage = root, root / "data" / "toy", root / "storage"
        self.code = root / "studies" / "toy" / "study.py"
        shutil.copytree(Path(__file__).with_name("toy_study"), self.code.parent)
        self.data.mkdir(parents=True)
        for name, text in FILES.items():
            (self.data / name).write_text(text)
        shutil.copy(REPOSITORY / "dagster.yaml", root)
        self.configure("")

    @property
    def project(self):
        root = self.root
        return ea.Project(root / "data", self.storage, root / "econ-assets.toml", False, root / "studies")

    def configure(self, text):
        (self.root / "econ-assets.toml").write_text(text, encoding="utf-8")

    def edit(self, path, old, new):
        text = path.read_text()
        assert old in text
        path.write_text(text.replace(old, new))

    def build(self, **arguments):
        return self.project.build("toy", **arguments)

    def built(self, **arguments):
        """What a successful build makes."""
        summary = self.build(**arguments)
        assert summary.ok, summary
        return {task.label.removeprefix("toy/") for task in summary.built}

    def mean(self, scenario="baseline", year="2010"):
        query = f"SELECT value FROM cells WHERE scenario = '{scenario}' AND \"row\" = '{year}'"
        return self.project.sql(query).item()

    def cells(self):
        return self.project.sql(ALL_CELLS).rows()

    def run(self, *arguments, module="econ_assets", **options):
        return run([sys.executable, "-m", module, *arguments], self.root, **options)

    def started(self, *arguments, module="econ_assets", **variables):
        return started([sys.executable, "-m", module, *arguments], self.root, **variables)


def environment(**variables):
    """Without the settings of whoever runs the tests."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("ECON_ASSETS_", "DAGSTER_"))}
    return kept | {"DAGSTER_DISABLE_TELEMETRY": "1"} | {name: str(value) for name, value in variables.items()}


def run(command, folder, status=0, **variables):
    done = subprocess.run(
        command, cwd=folder, env=environment(**variables), capture_output=True, text=True, timeout=900
    )
    assert status in (None, done.returncode), done.stdout[-3000:] + done.stderr[-5000:]
    return done


@contextmanager
def started(command, folder, **variables):
    """A process whose output goes to the file at its `log`. It ends with the block, as do its descendants."""
    log = folder / f"process-{time.monotonic_ns()}.log"
    with log.open("w") as file:
        process = psutil.Popen(
            command,
            cwd=folder,
            env=environment(**variables),
            stdout=file,
            stderr=file,
            start_new_session=True,
        )
    process.log = log
    try:
        yield process
    finally:
        with suppress(psutil.Error):
            for child in process.children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_for(condition, process=None, seconds=400, every=0.25):
    """The first true value of `condition`. The limit only ends a hang: it is no measure of speed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        stopped = process is not None and process.poll() is not None
        if stopped and (value := condition()):
            break
        assert not stopped and time.monotonic() < deadline, process.log.read_text()[-5000:] if process else ""
        time.sleep(every)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def snapshot(folder):
    """Enough of each file to tell whether it was written again."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns, path.stat().st_size) for path in files}

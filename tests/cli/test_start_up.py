import subprocess
import sys

from pocketstep.cli import COMMANDS


def test_help_lists_every_command_without_importing_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "pocketstep", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas"}
    assert all(f"  {name} " in done.stdout for name in COMMANDS)

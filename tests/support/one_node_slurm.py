"""A SLURM of one node on loopback, from Debian's slurm-wlm, with its own key, ports and folder."""

import os
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from compose_file import require
from local_stack import free_port, wait_for

SETTINGS = """
ClusterName=check
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES
"""


@contextmanager
def one_node_slurm():
    """Yields the value of SLURM_CONF. Needs root."""
    require("slurmctld", "slurm-wlm")
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        os.chmod(folder, 0o755)  # munge insists
        host, settings = socket.gethostname().partition(".")[0], Path(folder, "slurm.conf")
        settings.write_text(
            SETTINGS.format(host=host, folder=folder, controller_port=free_port(), node_port=free_port())
        )
        env = os.environ | {"SLURM_CONF": str(settings)}

        def start(*command):
            stack.callback(stack.enter_context(subprocess.Popen(command, env=env)).terminate)

        def ask(*command):
            return subprocess.run(command, env=env, capture_output=True, text=True).stdout.strip()

        subprocess.run(["mungekey", f"--keyfile={folder}/munge.key-file"], check=True)
        files = [f"--{name}={folder}/munge.{name}" for name in ("key-file", "socket", "pid-file", "seed-file")]
        start("munged", "--foreground", *files)
        wait_for("munge", Path(folder, "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for("the node", lambda: ask("sinfo", "--noheader", "--format=%t") == "idle")
        try:
            yield str(settings)
        finally:
            ask("scancel", "--partition=all")
            wait_for("the jobs to end", lambda: not ask("squeue", "--noheader"))

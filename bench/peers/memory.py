"""The peak memory of a peer, with that of the processes it forked."""
import pathlib
import re

in_workers = 0


def resident(field):
    """Bytes: VmRSS is what this process holds, and VmHWM the most that it has held."""
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", pathlib.Path("/proc/self/status").read_text())[1])


def forget_peak():
    """SciPy's readers take more memory than some of the jobs do, and reading is not the job."""
    pathlib.Path("/proc/self/clear_refs").write_text("5")


def peak():
    return max(resident("VmHWM"), in_workers)

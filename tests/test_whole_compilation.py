"""``astro-iar compile`` leaves a later process nothing to compile."""

import subprocess
import sys

COMPILE = "from astro_iar.cli import main; assert main(['compile']) == 0"
# A kernel gains a signature whether it is compiled or loaded. So the fits below show what
# the command leaves out, though other tests have filled the cache.
LATER = f"""
import pkgutil, warnings, astro_iar as ai, astro_iar.kernels as package
from numba.core import event
from astro_iar.kernels.jit import Kernel

def signatures():
    return {{
        name: len(value.dispatcher.signatures)
        for module in pkgutil.walk_packages(package.__path__, "astro_iar.kernels.")
        for name, value in vars(pkgutil.resolve_name(module.name)).items()
        if isinstance(value, Kernel)
    }}

warnings.simplefilter("ignore")
with event.install_recorder("numba:compile") as compiled:
    {COMPILE}
    ahead = signatures()
    star, quasar, nova = map(ai.load_sample, ("dmcep", "agn", "cvnova"))
    for process in ("iar", "ciar"):
        str(quasar.iar_fit(dy=True, jitter=True, process=process, tests="ljung_box"))
    str(star.iar_fit(dy=True, model="harmonic", method="joint"))
    str(ai.fit_bands(nova, dy=True, correlation=None))
    ai.fit_many([quasar, star], dy=True, intervals=True, progress=False)
assert not compiled.buffer, compiled.buffer[0][1].data
assert ahead and all(ahead.values()), ahead
assert signatures() == ahead, signatures().items() - ahead.items()
"""


def test_one_command_compiles_every_kernel_for_later_processes():
    for program in (COMPILE, LATER):
        done = subprocess.run(
            [sys.executable, "-c", program], capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr

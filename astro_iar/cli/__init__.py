"""The command ``astro-iar``."""

import sys
from collections.abc import Sequence

from ..utils.errors import IARInputError
from . import compile, fit, population, survey
from .advice import with_flags
from .arguments import make_parser, paths_first, spelled_out

# argparse itself exits with 2.
OK, BAD_INPUT, NOTHING_FITTED, STOPPED, INTERRUPTED = 0, 1, 3, 4, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    typed = sys.argv[1:] if arguments is None else arguments
    parsed = make_parser().parse_args(paths_first(list(map(spelled_out, typed))))
    resume = " Run the same command again to resume." if parsed.command == "survey" else ""
    try:
        if parsed.command == "compile":
            compile.run()
        elif parsed.command == "fit":
            fit.run(parsed)
        elif parsed.command == "population":
            population.run(parsed)
        else:
            return OK if survey.run(parsed) else NOTHING_FITTED
        return OK
    except (IARInputError, ImportError) as error:
        message, code = f"error: {with_flags(str(error))}", BAD_INPUT
    except (OSError, RuntimeError) as error:
        message, code = f"stopped: {error}{resume}", STOPPED
    except KeyboardInterrupt:
        message, code = f"interrupted.{resume}", INTERRUPTED
    print("astro-iar:", *message.split(), file=sys.stderr)
    return code

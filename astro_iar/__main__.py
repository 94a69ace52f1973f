"""``python -m astro_iar`` is the command ``astro-iar``."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())

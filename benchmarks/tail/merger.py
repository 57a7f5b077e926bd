"""The child that merges, through the public API alone, so that it can run any checkout.

    python merger.py SCRATCH [SECTION.KEY=VALUE ...]

For each folder named on stdin it saves SCRATCH/radiance.npy and prints a line of JSON.
"""

import json
import sys
from pathlib import Path

import numpy as np

import bracketry


def main(scratch: Path, overrides: list[str]) -> None:
    (scratch / "defaults.toml").write_text("")  # not the user's own config
    try:
        settings = bracketry.load_settings(scratch / "defaults.toml", overrides)
    except bracketry.BracketryError as error:
        sys.exit(str(error))
    for line in sys.stdin:
        frames = sorted(Path(json.loads(line)).glob("*.jpg"))
        try:
            image = bracketry.merge(frames, settings)
        except Exception as error:  # the worst of results, and no reason to stop
            answer = {"failure": f"{type(error).__name__}: {error}"}
        else:
            np.save(scratch / "radiance.npy", image.radiance)
            view = [frame.name for frame in frames].index(Path(image.report["reference"]).name)
            answer = {"view": view, "doubts": image.report["doubts"]}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])

"""Runs with one commit's code, so it uses the public API alone: a job a line, from stdin."""

import json
import os
import sys
from pathlib import Path

from PIL import Image

import bracketry

for line in sys.stdin:
    job = json.loads(line)
    try:
        settings = bracketry.load_settings(os.devnull, ["performance.threads=1", *job["changes"]])
        image = bracketry.merge(list(map(Path, job["frames"])), settings, max_side=job["side"])
        Image.fromarray(image.tone_map()).save(job["picture"], quality=95, subsampling=0)
        report = image.report
    except Exception as error:  # a crash is a finding like any other
        report = {"error": f"{type(error).__name__}: {error}"}
    print(json.dumps(report), flush=True)

"""Where the program keeps its own files."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Disposable: analysis results and the demo recording."""
    return Path(os.environ.get("PSIVIEWER_CACHE_DIR") or platformdirs.user_cache_dir("psiviewer", False))


def data_folder() -> Path:
    """Precious: preferences, the log, and scores that could not be kept beside their recording."""
    return Path(os.environ.get("PSIVIEWER_DATA_DIR") or platformdirs.user_data_dir("psiviewer", False))


def log_path() -> Path:
    return data_folder() / "psiviewer.log"

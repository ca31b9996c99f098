"""The output folder of `run` and `close`: each closed day with its record, the kept inputs, the events and rejects."""

from slabwatch.files.folder.atomic import replacing
from slabwatch.files.folder.days import Folder
from slabwatch.files.folder.update import FolderUpdate, updating

__all__ = ["Folder", "FolderUpdate", "replacing", "updating"]

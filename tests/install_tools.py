"""Installs the programs that the tests run, where it can. The tests that need a missing one then fail."""

import logging

from slabwatch.demo.servers import programs
from support.tools import TOOLS

if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    for tool in TOOLS:
        try:
            programs.require(tool)
        except programs.MissingProgramError as error:
            logging.warning("%s", error)

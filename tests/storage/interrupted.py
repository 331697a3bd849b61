"""A process for tests to kill: `python -m tests.storage.interrupted STATEMENT WORDS...` runs a command of Offerlens.

Once a statement with that beginning has been carried out, it prints a line and waits.
"""

import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import main


def connect(*arguments, connect=sqlite3.connect, **options):
    connection, seen = connect(*arguments, **options), []

    def trace(statement):
        if seen:
            print("waiting", flush=True)
            time.sleep(120)
        if statement.startswith(sys.argv[1]):
            seen.append(statement)

    # With so small a cache a small change reaches the file before its commit, as a large one always does.
    connection.execute("PRAGMA cache_size = 1")
    connection.set_trace_callback(trace)
    return connection


def kill_after(statement, *words):
    command = [sys.executable, "-m", "tests.storage.interrupted", statement, *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(main.__file__).parent) as process:
        try:
            assert process.stdout.readline().strip() == b"waiting"
        finally:
            process.kill()


def later_format(db):
    db.execute("CREATE TABLE replies (text)")
    db.execute("INSERT INTO replies VALUES (zeroblob(500000))")


if __name__ == "__main__":
    sqlite3.connect = connect
    main.main(sys.argv[2:])

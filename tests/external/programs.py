"""A small real program for the tests of `Command`, and a runner of campaigns."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import uqdura as uq

PYTHON = [sys.executable, "-I", "-S"]
LAWS = uq.Inputs({"cover": uq.Normal(mean=30, std=6, unit="mm"), "rate": uq.Normal(mean=3, std=0.5)})
ONSET = {"onset": "cover - depth"}
DECK = "{{ rate }}\n{{ times | join(' ') }}\n"
START = """import os, sys, time
rate, times = open("deck.txt").read().splitlines()
rate, times = float(rate), [float(t) for t in times.split()]
home = os.path.dirname(__file__)
with open(home + "/calls", "a") as file:
    print(os.getcwd(), file=file)
"""
END = """
with open("out.csv", "w") as file:
    print("time,depth", file=file)
    for t in times:
        print(t, rate * t**0.5, sep=",", file=file)
"""
# It leaves a child in its own group and one in a session of its own, and says who they are.
HANG = """
if rate > 8:
    children = [os.getpid()]
    for detach in (False, True):
        children.append(os.fork())
        if not children[-1]:
            detach and os.setsid()
            time.sleep(120)
            os._exit(0)
    with open(home + "/hanging", "a") as file:
        print(*children, file=file)
    print("iteration 7 does not converge", flush=True)
    time.sleep(120)
"""


def command(folder, middle="", end=END, deck=DECK, **options):
    (folder / "front.py").write_text(START + middle + end)
    (folder / "deck.txt.j2").write_text(deck)
    options = {"timeout": 60, "limit_states": ONSET, "folder": folder / "work", **options}
    return uq.Command([*PYTHON, folder / "front.py"], template=folder / "deck.txt.j2", output="out.csv", **options)


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []


def soon(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition() and time.monotonic() < end:
        time.sleep(0.02)
    return condition()


def is_alive(process):
    try:
        os.kill(process, 0)
        return not Path("/proc").exists() or ") Z" not in Path(f"/proc/{process}/stat").read_text()
    except OSError:
        return False


def all_have_ended(folder):
    processes = [int(word) for line in lines_of(folder / "hanging") for word in line.split()]
    return bool(processes) and soon(lambda: not any(map(is_alive, processes)), 20)


def front(rate, t, cover=None):
    return {"depth": rate * np.sqrt(t)}


def filled(path):
    table = pd.read_csv(path, dtype=str).astype(float).astype({"run": int})
    ages = {name: float(name.removeprefix("depth_")) for name in table if name.startswith("depth_")}
    return table.assign(**{name: table["rate"] * np.sqrt(age) for name, age in ages.items()})


def played(analysis, most=8):
    """The result, and the size of each round that it took."""
    rounds = []
    while len(rounds) <= most:
        try:
            return analysis(), rounds
        except uq.RunsNeeded as needed:
            filled(needed.path).to_csv(needed.path, index=False)
            rounds.append(needed.count)
    raise AssertionError(f"It still asks for runs after rounds of {rounds}.")

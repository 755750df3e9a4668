"""Writes the mean of the weights of some networks of one form, which is steadier than any of them.

python training/average.py WEIGHTS... -o MEAN
"""

import argparse
from pathlib import Path

import numpy as np
from safetensors import safe_open
from safetensors.numpy import load_file, save_file


def main() -> None:
    parser = argparse.ArgumentParser(description="Writes the mean of the weights of some networks of one form.")
    parser.add_argument("weights", type=Path, nargs="+", help="networks of which each went on from the one before")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the safetensors file to write")
    given = parser.parse_args()
    networks = [load_file(path) for path in given.weights]
    mean = {name: np.mean([own[name] for own in networks], 0, np.float32).astype(np.float16) for name in networks[0]}
    with safe_open(given.weights[-1], "numpy") as file:
        metadata = file.metadata()
    save_file(mean, given.output, metadata)


if __name__ == "__main__":
    main()

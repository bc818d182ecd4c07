#!/usr/bin/env python3
"""Fuzzes the readers with cargo-fuzz, one after another, and stops at the first fault. It needs a C++ compiler.

All that it makes is in target/fuzz: the tool, the build, the corpora, which later runs go on from, and any
input that failed.
"""

import argparse
import hashlib
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "target/fuzz"
MODELS = ROOT / "crates/ftt-cli/tests/models"

CARGO_FUZZ_VERSION = "0.13.2"

# A formula at the limit of 20 million factors is sound input, and instrumented code is ten times slower.
SECONDS_PER_INPUT = 60
MEGABYTES = 4096


def problem_files() -> Iterator[bytes]:
    for path in [*ROOT.glob("examples/*.toml"), *MODELS.rglob("*.toml")]:
        yield path.read_bytes()


def formulas() -> Iterator[bytes]:
    cases = ROOT / "crates/ftt-formula/tests"
    notation = (cases / "notation.txt").read_bytes()
    for case in re.findall(rb"^(?:plain|same|mend|whole|fails) +(.+)", notation, re.MULTILINE):
        yield case.split(" ⇒ ".encode())[0]
    yield from re.findall(rb"^([^#|\n]+) \|", (cases / "functions.txt").read_bytes(), re.MULTILINE)
    for file in problem_files():
        yield from re.findall(rb'"(.+?)"', file)


def tables() -> Iterator[bytes]:
    for path in [*ROOT.glob("examples/*.csv"), *ROOT.glob("results/*/summary.csv")]:
        text = "".join(path.read_text(encoding="utf-8").splitlines(keepends=True)[:8])
        yield text.encode()
        yield text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode()
        yield text.replace(",", "\t").encode("utf-16")
        yield text.replace(",", " ").encode()


def models(version: int) -> Iterator[bytes]:
    for path in MODELS.rglob("*.safetensors"):
        if rb"\"format\":%d" % version in (model := path.read_bytes()):
            yield model


@dataclass(frozen=True)
class Reader:
    target: str
    seeds: Callable[[], Iterator[bytes]]
    dictionaries: list[str]
    # In bytes. Short inputs run faster; a model with bases needs this much.
    longest_input: int


READERS = {
    "formulas": Reader("formulas", formulas, ["formulas"], 1000),
    "problem-files": Reader("problem-files", problem_files, ["formulas", "problem-files"], 4000),
    "tables": Reader("tables", tables, ["tables"], 4000),
    "models-1": Reader("models", lambda: models(1), ["models"], 30_000),
    "models-2": Reader("models", lambda: models(2), ["models"], 140_000),
}


def cargo_fuzz(action: str, *words: str) -> None:
    # Stable Rust has no sanitizers. Overflow checks and debug assertions are on.
    options = ["--sanitizer", "none", "--codegen-units", "16", "--target-dir", str(WORK / "build")]
    # More optimisation doubles the build, and gains little in instrumented code.
    environment = os.environ | {"CARGO_PROFILE_RELEASE_OPT_LEVEL": "1"}
    command = [str(WORK / "bin/cargo-fuzz"), action, *options, *words]
    subprocess.run(command, cwd=ROOT, env=environment, check=True)


def prepare(name: str) -> list[str]:
    """Writes a reader's seeds and its dictionary, and returns libFuzzer's arguments for it."""
    reader = READERS[name]
    corpus = WORK / "corpus" / name
    corpus.mkdir(parents=True, exist_ok=True)
    for seed in reader.seeds():
        (corpus / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
    dictionary = WORK / f"{name}.dict"
    parts = [(ROOT / f"fuzz/dictionaries/{part}.txt").read_text("utf-8") for part in reader.dictionaries]
    dictionary.write_text("".join(map(as_dictionary, parts)), "ascii")
    return [
        str(corpus),
        f"-dict={dictionary}",
        f"-max_len={reader.longest_input}",
        f"-timeout={SECONDS_PER_INPUT}",
        f"-rss_limit_mb={MEGABYTES}",
        f"-artifact_prefix={WORK / name}-",
        "-entropic_scale_per_exec_time=1",
        "-print_final_stats=1",
    ]


def as_dictionary(text: str) -> str:
    """From words between spaces, with Python's escapes and a first line of comment, to libFuzzer's format."""
    words = (word.encode("ascii", "backslashreplace") for word in text.partition("\n")[2].split())
    entries = (word.decode("unicode_escape").encode() for word in words)
    return "".join('"' + "".join(f"\\x{byte:02x}" for byte in entry) + '"\n' for entry in entries)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=int, help="for each reader")
    parser.add_argument("readers", nargs="*", help=f"any of {', '.join(READERS)}; by default all")
    arguments = parser.parse_args()
    if arguments.seconds < 1:
        parser.error("the seconds must be 1 at least")
    if unknown := set(arguments.readers) - set(READERS):
        parser.error(f"no reader is called {min(unknown)}; there are {', '.join(READERS)}")

    install = ["cargo", "install", "--quiet", "--debug", "--locked", "--root", str(WORK)]
    try:
        subprocess.run([*install, f"cargo-fuzz@{CARGO_FUZZ_VERSION}"], check=True)
        # What is fuzzed has the versions that are shipped.
        shutil.copy(ROOT / "Cargo.lock", ROOT / "fuzz")
        for name in arguments.readers or READERS:
            corpus, *flags = prepare(name)
            cargo_fuzz(
                "run", READERS[name].target, corpus, "--", *flags, f"-max_total_time={arguments.seconds}"
            )
    except subprocess.CalledProcessError as error:
        return error.returncode
    return 0


if __name__ == "__main__":
    sys.exit(main())

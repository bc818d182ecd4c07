#!/usr/bin/env python3
"""Fails when an import runs against the layers. Usage: check_layers.py [ROOT]

Between crates, dependencies follow LAYERS. Within a crate, no modules import each other in a circle:
at each level of the tree a folder stands for all that is in it, and the items of its own file
(`mod.rs`, `lib.rs`) count as one more sibling. Tests may import what they like.
"""

import sys
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import tomllib
from rust_modules import Module, read_crate, resolve

# A crate may depend on those in earlier rows.
LAYERS = [
    {"quad", "ftt-dense", "ftt-engine"},
    {"ftt-train"},
    {"ftt-field"},
    {"ftt-core"},
    {"baselines", "ftt-formula"},
    {"ftt-cli", "experiments"},
    {"ftt-python"},
]
# These know nothing of the solver, and only the last two rows know of them.
APART = {"ftt-files", "ftt-plot", "ftt-console"}


@dataclass(frozen=True)
class Import:
    file: Path
    line: int
    path: str


# For each sibling, the siblings that it imports from, and where.
Graph = dict[Module, dict[Module, list[Import]]]


def layer_of(crate: str) -> int | None:
    return next((index for index, layer in enumerate(LAYERS) if crate in layer), None)


def may_depend(crate: str, dependency: str) -> bool:
    if dependency in APART:
        return crate in APART or crate in LAYERS[-2] | LAYERS[-1]
    upper = layer_of(crate)
    lower = layer_of(dependency)
    return upper is not None and lower is not None and lower < upper


def crate_faults(manifests: list[Path], root: Path) -> Iterator[str]:
    contents = {path: tomllib.loads(path.read_text(encoding="utf-8")) for path in manifests}
    members = {manifest["package"]["name"] for manifest in contents.values()}
    for path, manifest in contents.items():
        crate = manifest["package"]["name"]
        if crate not in APART and layer_of(crate) is None:
            yield f"{path.relative_to(root)}: {crate} has no layer; give it one in scripts/check_layers.py"
            continue
        for section in [manifest, *manifest.get("target", {}).values()]:
            for key, entry in (
                section.get("dependencies", {}) | section.get("build-dependencies", {})
            ).items():
                dependency = entry.get("package", key) if isinstance(entry, dict) else key
                if dependency in members and not may_depend(crate, dependency):
                    yield f"{path.relative_to(root)}: {crate} depends on {dependency}, which is not below it"


def sibling_graphs(crate: Module) -> dict[Module, Graph]:
    """The imports among each module's children. The module stands there for the items of its own file."""
    graphs: dict[Module, Graph] = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for module in crate.tree():
        for mention in module.mentions:
            target = resolve(module, mention.path)
            # To import a module is not yet to use it. The paths that start from it are counted.
            if target is None or not target.is_item or target.module is module:
                continue
            user = module.lineage()
            owner = target.module.lineage()
            if mention.is_reexport and module in owner:
                continue
            shared = sum(a is b for a, b in zip(user, owner))
            place = Import(module.file, mention.line, "::".join(mention.path))
            graphs[user[shared - 1]][user[: shared + 1][-1]][owner[: shared + 1][-1]].append(place)
    return graphs


def shortest_way(graph: Graph, start: Module, goal: Module) -> list[Module] | None:
    ways = deque([[start]])
    seen = {start}
    while ways:
        way = ways.popleft()
        if way[-1] is goal:
            return way
        onward = [module for module in graph.get(way[-1], {}) if module not in seen]
        seen.update(onward)
        ways.extend([*way, module] for module in onward)
    return None


def circles(graph: Graph) -> Iterator[list[Module]]:
    """Short circles, enough to show every import that lies on one. Each ends where it starts."""
    ways = [(user, shortest_way(graph, owner, user)) for user in graph for owner in graph[user]]
    shown: set[tuple[Module, Module]] = set()
    for circle in sorted(([user, *way] for user, way in ways if way), key=len):
        steps = set(pairwise(circle))
        if not steps <= shown:
            shown |= steps
            yield circle


def module_faults(root_file: Path, root: Path) -> Iterator[str]:
    for parent, graph in sibling_graphs(read_crate(root_file)).items():
        for circle in circles(graph):
            names = [module.file.name if module is parent else module.name for module in circle]
            lines = [f"{parent.file.relative_to(root)}: a circle of imports: {' -> '.join(names)}"]
            for step, (user, owner) in enumerate(pairwise(circle)):
                lines.append(f"  {names[step]} -> {names[step + 1]}")
                first_in_file = {place.file: place for place in reversed(graph[user][owner])}
                for place in reversed(first_in_file.values()):
                    lines.append(f"    {place.file.relative_to(root)}:{place.line}: {place.path}")
            yield "\n".join(lines)


def faults(root: Path) -> list[str]:
    members = tomllib.loads((root / "Cargo.toml").read_text(encoding="utf-8"))["workspace"]["members"]
    manifests = sorted(path for pattern in members for path in root.glob(f"{pattern}/Cargo.toml"))
    found = list(crate_faults(manifests, root))
    for manifest in manifests:
        for pattern in ("src/lib.rs", "src/main.rs", "src/bin/*.rs", "src/bin/*/main.rs"):
            for root_file in sorted(manifest.parent.glob(pattern)):
                found.extend(module_faults(root_file, root))
    return found


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent
    try:
        found = faults(root.resolve())
    except OSError as error:
        print(f"cannot read the workspace: {error}", file=sys.stderr)
        return 2
    for fault in found:
        print(fault, end="\n\n")
    print(f"Faults in the layers: {len(found)}")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())

set positional-arguments

# List the recipes
default:
    @just --list

# Regenerate every table and figure in results/; --quick gives a first look in target/quick
reproduce-all *flags:
    @cargo run --quiet --release --locked --bin reproduce-all -- "$@"

# Run one experiment, as in `just run poisson --case d3`
run experiment *flags:
    @shift; cargo run --quiet --release --locked --bin {{quote(experiment)}} -- "$@"

test:
    cargo test --release --locked

lint: check-layers lint-fuzz
    cargo fmt --all --check
    cargo clippy --release --workspace --all-targets --locked -- -D warnings
    RUSTDOCFLAGS="-D warnings" cargo doc --release --workspace --no-deps --locked

# With the workspace's versions and target folder, the dependencies are checked only once
lint-fuzz:
    cp Cargo.lock fuzz/Cargo.lock
    cargo fmt --manifest-path fuzz/Cargo.toml --check
    cargo clippy --release --manifest-path fuzz/Cargo.toml --target-dir target --no-default-features --features as-workspace -- -D warnings

# This needs Python, and the tools of python/requirements.txt
lint-python:
    cargo clippy --release --locked --package ftt-python --features extension -- -D warnings
    ruff check
    ruff format --check
    mypy scripts python/ftt

# Fail if an import runs against the layers of crates, or in a circle within one
check-layers:
    python3 scripts/test_check_layers.py
    python3 scripts/check_layers.py

# Fail if a program written against the release no longer compiles
check-api:
    scripts/check-released-api

# Type-check the CUDA engine and its tests; this needs no toolkit
check-cuda:
    cargo clippy --release --workspace --all-targets --locked --features cuda,ftt-engine/cuda-check -- -D warnings

# Hold the CUDA engine against the native one; this needs a card and the toolkit
test-cuda:
    cargo test --release --locked --features cuda --test engines

# Time ourselves against JAX, PyTorch, torchTT, teneva, DeepXDE, fpcross, scikit-fem and py-pde, which go into target/peer-environment
bench-peers *flags:
    scripts/peers/install target/peer-environment
    PATH="$PWD/target/peer-environment/bin:$PATH" cargo run --quiet --release --locked --bin bench-peers -- --python python "$@"

# Fit ten surrogate functions beside scikit-learn, which goes into target/fit-environment
bench-fit *flags:
    python3 -m venv target/fit-environment
    target/fit-environment/bin/pip install --quiet --disable-pip-version-check scikit-learn==1.9.1
    cargo build --quiet --release --locked --bin ftt
    OMP_NUM_THREADS=1 target/fit-environment/bin/python scripts/bench_fit.py target/release/ftt "$@"

# Time a solve and a million evaluations, from Python and from Rust
bench-python:
    scripts/install-python-package
    target/venv/bin/python scripts/bench_python.py

# Count the points that `ftt.approximate` and teneva's cross ask for
bench-calls:
    scripts/install-python-package teneva==0.14.11
    target/venv/bin/python scripts/bench_calls.py

bench:
    cargo bench --locked --bench loss --bench sweep --bench witness --bench evaluate --bench parameters

# Fuzz each reader for this many seconds, or only some, as in `just fuzz 60 tables`
fuzz seconds="600" *readers:
    python3 scripts/fuzz.py "$@"

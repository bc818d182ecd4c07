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

lint:
    cargo fmt --all --check
    cargo clippy --release --workspace --all-targets --locked -- -D warnings

bench:
    cargo bench --locked --bench loss --bench sweep

# Feed mutated input to each reader for this many seconds
fuzz seconds="600":
    FTT_FUZZ_SECONDS={{quote(seconds)}} cargo test --release --locked --test readers -- --nocapture --test-threads 4

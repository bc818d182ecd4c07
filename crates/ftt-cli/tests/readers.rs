//! Seeded mutations of good input. No reader may panic, and what it accepts must be sound.
//! With `FTT_FUZZ_SECONDS` set, each test goes on for that long.

use std::time::{Duration, Instant};

use ftt_core::{Method, Solution, Sweeps};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

const WORDS: &str = "( ) [ ] , ; : . - + * / ^ = < >= == \" ' \n \r \t # 0 1 9 99999 1e308 1e-320 nan inf u d x1 x[i] lambda dn(u) sin( if( \
    sum( prod( diff( laplace( div( grad( for if and i π ² − \u{feff} \0 é [define] [[face]] [solver] boxes periodic null true \
    ∂ ∇ Δ · ′ { } | & ? _ \\ \\frac d/dx u_xx np. else besselj( floor(";

fn mutated(seeds: &[Vec<u8>], rng: &mut ChaCha8Rng) -> Vec<u8> {
    let (mut bytes, words) = (seeds.choose(rng).unwrap().clone(), WORDS.split(' ').collect::<Vec<_>>());
    for _ in 0..rng.random_range(1..4) {
        let start = rng.random_range(0..=bytes.len());
        let (end, donor) =
            (bytes.len().min(start + [0, 0, 1, 1, 4, 30].choose(rng).unwrap()), seeds.choose(rng).unwrap());
        let from = rng.random_range(0..donor.len());
        let patch = match rng.random_range(0..8) {
            0 => vec![rng.random()],
            1 => Vec::new(),
            2 => donor[from..donor.len().min(from + rng.random_range(1..40))].to_vec(),
            3 => bytes[start..end].repeat(rng.random_range(2..200)),
            _ => words.choose(rng).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(start..end, patch);
    }
    bytes
}

/// `read` says whether it accepted the input.
fn fuzz(name: &str, seeds: &[Vec<u8>], read: impl Fn(&[u8]) -> bool + std::panic::RefUnwindSafe) {
    let length =
        Duration::from_secs(std::env::var("FTT_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap()));
    let (start, mut rng, mut counts, mut slowest) =
        (Instant::now(), ChaCha8Rng::seed_from_u64(0), [0u64; 2], Duration::ZERO);
    assert!(seeds.iter().all(|seed| read(seed)));
    while counts[0] + counts[1] < 3000 || start.elapsed() < length {
        let (input, before) = (mutated(seeds, &mut rng), Instant::now());
        let accepted = std::panic::catch_unwind(|| read(&input))
            .unwrap_or_else(|_| panic!("on {:?}", String::from_utf8_lossy(&input)));
        counts[usize::from(accepted)] += 1;
        slowest = slowest.max(before.elapsed());
    }
    println!("{name}: {} refused, {} accepted, the slowest in {slowest:?}", counts[0], counts[1]);
    assert!(counts[0] > 0);
}

fn files(folder: &str, ending: &str) -> Vec<Vec<u8>> {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
        .iter()
        .filter(|path| path.extension().is_some_and(|own| own == ending))
        .map(|path| std::fs::read(path).unwrap())
        .collect()
}

fn reads_as_problem(text: &str) -> bool {
    ftt_formula::read(text, None)
        .map_err(|cause| assert!(cause.render("file", text).starts_with("error")))
        .is_ok()
}

#[test]
fn formulas() {
    let seeds = [
        "-div((2 + sin(x1*x2))*grad(u)) + diff(u, x[1], x[2])/9 = laplace(exp(-x1^2)*abs(x3))",
        "-laplace(u) + sum(x[i]*prod(x[j] for j in 1:d if j != i) for i in 1:d)*u = lambda*(1 + x1²)*u",
        "u = if(0 < x1 <= .5 or x2 > 1e-1, min(x1, π), 2**-x3)",
        r"-\frac{\partial^2 u}{\partial x_1^2} - d2u/dx2^2 - ∂_{x3}(e^x1∂u/∂x3) = \sin^2\left(|x_1|\right)",
        "Eq(-∇·(np.erfc(x1)∇u) + [1, x2, 0]·∇u - D[u[x1, x2, x3], {x1, 2}], J0(x1) if (x2 < 1) & (x3 > 0) else 1)",
    ];
    fuzz("formulas", &seeds.map(Vec::from), |bytes| {
        reads_as_problem(&format!(
            "dimension = 3\ndomain = [0, 1]\nequation = '''{}'''",
            String::from_utf8_lossy(bytes)
        ))
    });
}

#[test]
fn problem_files() {
    fuzz("problem files", &files("../../examples", "toml"), |bytes| {
        ftt_files::read_text(bytes, 1 << 20).is_ok_and(|text| reads_as_problem(&text))
    });
}

#[test]
fn tables() {
    let seeds: [&[u8]; 4] = [
        b"a,b\n1,2.5\n-3,4e1\n",
        b"Title\r\n\r\nx;y\r\n0,5;\"1\"\r\n2;3\r\n",
        b"1 2\n3 4",
        b"\xff\xfea\0\t\0b\0\n\x001\0\t\x002\0",
    ];
    fuzz("tables", &seeds.map(Vec::from), |bytes| {
        let read = || -> std::io::Result<()> {
            let mut table = ftt_files::Table::open(bytes)?;
            let width = table.width;
            while let Some(row) = table.next_row()? {
                (0..width).try_for_each(|column| {
                    row.number(column, "").map(|number| assert!(number.is_finite()))
                })?;
            }
            Ok(())
        };
        read().is_ok()
    });
}

/// Mutates the header's text and mends the lengths and the checksum, so that the checks behind it are reached.
fn with_header(model: &[u8], header: &[u8]) -> Vec<u8> {
    let (file, header) =
        (safetensors::SafeTensors::deserialize(model).unwrap(), String::from_utf8_lossy(header).into_owned());
    let (mut tensors, mut hasher) = (file.tensors(), crc32fast::Hasher::new());
    tensors.retain(|(name, _)| name != "checksum");
    tensors.sort_by(|a, b| a.0.cmp(&b.0));
    hasher.update(header.as_bytes());
    for (name, view) in &tensors {
        hasher.update(
            &[
                name.as_bytes(),
                &Vec::from_iter(view.shape().iter().flat_map(|&n| (n as u64).to_le_bytes())),
                view.data(),
            ]
            .concat(),
        );
    }
    let checksum = hasher.finalize().to_le_bytes();
    tensors.push((
        "checksum".into(),
        safetensors::tensor::TensorView::new(safetensors::Dtype::U32, vec![1], &checksum).unwrap(),
    ));
    safetensors::serialize(tensors, Some([("ftt".into(), header)].into())).unwrap()
}

#[test]
fn models() {
    let models = files("tests/models", "safetensors");
    let header = |model: &Vec<u8>| {
        safetensors::SafeTensors::read_metadata(model).unwrap().1.metadata().as_ref().unwrap()["ftt"]
            .clone()
            .into_bytes()
    };
    let seeds: Vec<_> = models.iter().map(header).chain(models.clone()).collect();
    let opens = |bytes: &[u8]| {
        Solution::from_bytes(bytes)
            .map(|model| (model.function().evaluate(&[0.3, 0.6], true), model.function().mean()))
            .is_ok()
    };
    fuzz("models", &seeds, |bytes| match bytes.first() {
        Some(b'{') => models.iter().filter(|model| opens(&with_header(model, bytes))).count() > 0,
        _ => opens(bytes),
    });
}

#[test]
fn a_saved_model_gives_the_same_bits() {
    let problem =
        ftt_formula::read("dimension = 3\ndomain = [0, 1]\nequation = '-laplace(u) = exp(x1)'", None)
            .unwrap()
            .problem;
    for method in [Sweeps::spectral(1e-4), Sweeps::fttnn(1e-3)] {
        let solution = method.solve(&problem).unwrap();
        let again = Solution::from_bytes(&solution.to_bytes().unwrap()).unwrap();
        assert_eq!(
            (&again.report, again.function().at(&[0.1, 0.5, 0.8])),
            (&solution.report, solution.function().at(&[0.1, 0.5, 0.8]))
        );
    }
}

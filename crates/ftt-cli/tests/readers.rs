//! Seeded mutations of good input. No reader may panic, and what it accepts must be sound.
//! With `FTT_FUZZ_SECONDS` set, each test goes on for that long.

#[path = "common/parts.rs"]
mod parts;

use std::time::{Duration, Instant};

use ftt_core::{Method, Solution, Sweeps};
use parts::Parts;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

const WORDS: &str = "( ) [ ] , ; : . - + * / ^ = < >= == \" ' \n \r \t # 0 1 9 99999 1e308 1e-320 nan inf u d x1 x[i] lambda dn(u) sin( if( \
    sum( prod( diff( laplace( div( grad( for if and i π ² − \u{feff} \0 é [define] [[face]] [solver] [parameters] normal( boxes periodic null true \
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

#[test]
fn models() {
    for folder in ["tests/models", "tests/models/format-2", "tests/models/charts", "tests/models/near"] {
        let models = files(folder, "safetensors");
        let parts: Vec<Parts> = models.iter().map(|model| Parts::of(model)).collect();
        let seeds: Vec<_> =
            parts.iter().map(|parts| parts.header.clone().into_bytes()).chain(models).collect();
        let used = |model: Solution| {
            let point: Vec<f64> = model.function().domain().sides().iter().map(|side| side.at(0.3)).collect();
            (model.function().evaluate(&point, true), model.function().mean())
        };
        let opens = |bytes: &[u8]| Solution::from_bytes(bytes).map(used).is_ok();
        // A mutated header gets the right lengths and checksum, so that the checks behind those are reached.
        let opens_with = |parts: &Parts, header: &[u8]| {
            opens(&Parts { header: String::from_utf8_lossy(header).into(), ..parts.clone() }.to_bytes())
        };
        fuzz(folder, &seeds, |bytes| match bytes.first() {
            Some(b'{') => parts.iter().filter(|parts| opens_with(parts, bytes)).count() > 0,
            _ => opens(bytes),
        });
    }
}

#[test]
fn a_model_with_bases_is_refused_with_the_cause() {
    let sound = Parts::of(&std::fs::read("tests/models/format-2/source.safetensors").unwrap());
    let refusal = |change: &dyn Fn(&mut Value, &mut Parts)| {
        let mut parts = sound.clone();
        let mut header = serde_json::from_str(&parts.header).unwrap();
        change(&mut header, &mut parts);
        parts.header = header.to_string();
        Solution::from_bytes(&parts.to_bytes()).err().map(|cause| cause.to_string())
    };
    let refuses = |cause: &str, change: &dyn Fn(&mut Value, &mut Parts)| {
        let refusal = refusal(change).unwrap_or_default();
        assert!(refusal.contains(cause), "wanted `{cause}`, got `{refusal}`");
    };
    fn basis(parts: &mut Parts) -> &mut (Vec<usize>, Vec<f64>) {
        parts.tensors.get_mut("basis0").unwrap()
    }
    refuses("format version is 3, newer", &|header, _| header["format"] = json!(3));
    refuses("format 1 has no bases", &|header, _| header["format"] = json!(1));
    refuses("needs the extension `slabs`", &|header, _| {
        header["requires"] = json!(["slabs"]);
        header["modes"][0]["kind"] = json!("slabs");
    });
    refuses("not a list of names", &|header, _| header["requires"] = json!(7));
    refuses("bases do not match", &|header, _| header["modes"][0]["bases"] = json!([0]));
    refuses("`basis99` is missing", &|header, _| header["modes"][0]["bases"][3] = json!(99));
    refuses("a core has the wrong shape", &|header, _| header["modes"][0]["bases"] = Value::Null);
    refuses("different meshes share", &|header, _| {
        header["modes"][0]["bases"][7] = json!(0);
        header["features"][7]["elements"] = json!([{"lower": 0, "upper": 1, "degree": 2}]);
    });
    refuses("`basis0` has the wrong shape", &|_, parts| basis(parts).0.reverse());
    refuses("`basis0` has the wrong shape", &|_, parts| {
        *basis(parts) = (vec![basis(parts).0[0], 0], Vec::new())
    });
    refuses("not finite in `basis0`", &|_, parts| basis(parts).1[5] = f64::NAN);
    refuses("not orthonormal", &|_, parts| basis(parts).1[0] += 0.1);
    refuses("not orthonormal", &|_, parts| basis(parts).1.fill(1e200));

    let with_harmless_additions = refusal(&|header, parts| {
        header["requires"] = json!([]);
        header["outputs"] = json!({"centre": 0.5});
        parts.tensors.insert("output0".into(), (vec![1], vec![0.5]));
    });
    assert_eq!(with_harmless_additions, None);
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

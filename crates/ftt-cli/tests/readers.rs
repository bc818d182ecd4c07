//! What the reader of models accepts and refuses. `just fuzz` tries far more, and what it finds becomes a test here.

#[path = "common/parts.rs"]
mod parts;

use ftt_core::{Method, Solution, Sweeps};
use parts::Parts;
use serde_json::{Value, json};

#[test]
fn a_model_with_bases_is_refused_with_the_cause() {
    let sound = Parts::of(&std::fs::read("tests/models/format-2/source.safetensors").unwrap()).unwrap();
    let refusal = |change: &dyn Fn(&mut Value, &mut Parts)| {
        let mut parts = sound.clone();
        let mut header = serde_json::from_str(&parts.header).unwrap();
        change(&mut header, &mut parts);
        parts.header = header.to_string();
        Solution::from_bytes(&parts.to_bytes().unwrap()).err().map(|cause| cause.to_string())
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

/// A table of every polynomial at every node would take tens of gigabytes here.
#[test]
fn a_model_with_the_finest_mesh_is_integrated_and_drawn() {
    const ELEMENTS: usize = 10_000;
    const LENGTH: f64 = 60.0;
    let mut parts = Parts::of(include_bytes!("models/charts/stretched.safetensors")).unwrap();
    let mut header: Value = serde_json::from_str(&parts.header).unwrap();
    let end = |index: usize| LENGTH * index as f64 / ELEMENTS as f64;
    let element = |index: usize| json!({"lower": end(index), "upper": end(index + 1), "degree": 0});
    header["features"][0]["elements"] = (0..ELEMENTS).map(element).collect();
    header["boxes"] = json!([[[0, LENGTH]]]);
    header["charts"][0]["stretch"] = json!({"centre": 0, "scale": 1, "power": 0});
    header["diverges"] = json!(false);
    header["modes"][0]["exponent"] = json!(0);
    parts.header = header.to_string();
    // This is the constant 1, up to x = sinh(LENGTH).
    parts
        .tensors
        .insert("mode0.core0".into(), (vec![1, ELEMENTS, 1], vec![(ELEMENTS as f64).powf(-0.5); ELEMENTS]));

    let model = Solution::from_bytes(&parts.to_bytes().unwrap()).unwrap();
    let integral = model.function().integral().unwrap().to_f64();
    assert!((integral / LENGTH.sinh() - 1.0).abs() < 1e-10, "{integral}");
    let ([lower, upper], _) = model.function().views()[0];
    assert!(lower == 0.0 && upper > 1e25, "{lower} {upper}");
}

/// A union is stored as disjoint cells, which may be thinner or longer than any of its boxes could be.
#[test]
fn a_model_on_any_union_opens_again() {
    for boxes in [
        "[[[1e-308, 2], [0, 1]], [[0, 1], [0, 2]]]",
        "[[[0, '1/3'], [0, 2]], [[0.333333333333, 1], [0, 1]], [[0, 0.333333333334], [0, 3]]]",
        "[[[-1e30, 0], [0, 2]], [[0, 1e30], [0, 2]]]",
    ] {
        let problem =
            ftt_formula::read(&format!("boxes = {boxes}\nequation = 'u = x2'"), None).unwrap().problem;
        let solution = Sweeps::spectral(1e-6).solve(&problem).unwrap();
        let again = Solution::from_bytes(&solution.to_bytes().unwrap()).unwrap();
        assert_eq!(again.function().domain(), solution.function().domain());
        assert!((again.function().at(&[0.1, 1.5]).unwrap().value - 1.5).abs() < 1e-6, "{boxes}");
    }
}

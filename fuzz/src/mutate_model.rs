//! Lets libFuzzer change one part of a model, and seals the whole again.
//!
//! A change to the file's own bytes would nearly always end at its checksum. This way the checks behind that are
//! reached, and every input is still a file that `ftt info` can be given.

use libfuzzer_sys::fuzzer_mutate;
use rand::rngs::ChaCha8Rng;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand::{RngExt, SeedableRng};
use serde_json::{Map, Value};

use crate::parts::Parts;

/// A part may grow by this many bytes at once: room for a dictionary's longest entry.
const GROWTH: usize = 128;

/// Most changes to JSON break its syntax, which is not ours to read. So many are tried for one that does not.
const JSON_ATTEMPTS: usize = 20;

/// The header has most of the checks, and the container's own bytes the fewest.
const CHANGES: [fn(&mut Parts, &mut ChaCha8Rng) -> Option<()>; 7] =
    [change_value, change_value, change_value, change_value, copy_value, change_numbers, change_shape];
const UNSEALED_SHARE: f64 = 0.05;

/// The file is `buffer[..size]`. Returns its new size.
pub fn mutate_model(buffer: &mut [u8], size: usize, max_size: usize, seed: u32) -> usize {
    let mut rng = ChaCha8Rng::seed_from_u64(seed.into());
    match resealed(&buffer[..size], &mut rng).filter(|model| model.len() <= max_size) {
        Some(model) => {
            buffer[..model.len()].copy_from_slice(&model);
            model.len()
        }
        None => fuzzer_mutate(buffer, size, max_size),
    }
}

fn resealed(model: &[u8], rng: &mut ChaCha8Rng) -> Option<Vec<u8>> {
    let mut parts = Parts::of(model).filter(|_| !rng.random_bool(UNSEALED_SHARE))?;
    CHANGES.choose(rng)?(&mut parts, rng)?;
    parts.to_bytes()
}

fn mutated(bytes: &[u8]) -> Vec<u8> {
    let room = bytes.len() + GROWTH;
    let mut buffer = bytes.to_vec();
    buffer.resize(room, 0);
    let size = fuzzer_mutate(&mut buffer, bytes.len(), room);
    buffer.truncate(size);
    buffer
}

/// A walk down from `value`, so that a long list does not take all the attention.
fn some_value<'a>(value: &'a mut Value, rng: &mut ChaCha8Rng) -> Option<&'a mut Value> {
    /// Headers are about five levels deep, and most walks should reach a number.
    const STOPPING_CHANCE: f64 = 0.1;
    let is_empty =
        value.as_array().is_some_and(Vec::is_empty) || value.as_object().is_some_and(Map::is_empty);
    if is_empty || rng.random_bool(STOPPING_CHANCE) {
        return Some(value);
    }
    match value {
        Value::Array(items) => some_value(items.iter_mut().choose(rng)?, rng),
        Value::Object(fields) => some_value(fields.values_mut().choose(rng)?, rng),
        leaf => Some(leaf),
    }
}

fn change_value(parts: &mut Parts, rng: &mut ChaCha8Rng) -> Option<()> {
    let mut header: Value = serde_json::from_str(&parts.header).ok()?;
    let value = some_value(&mut header, rng)?;
    let text = value.to_string();
    // From no text at all, libFuzzer makes a word of the dictionary.
    let start = if rng.random() { text.as_bytes() } else { &[] };
    *value = (0..JSON_ATTEMPTS).find_map(|_| serde_json::from_slice(&mutated(start)).ok())?;
    parts.header = header.to_string();
    Some(())
}

/// Changes the length of a list, or puts one value in the place of another.
fn copy_value(parts: &mut Parts, rng: &mut ChaCha8Rng) -> Option<()> {
    let mut header: Value = serde_json::from_str(&parts.header).ok()?;
    let copy = some_value(&mut header, rng)?.clone();
    match some_value(&mut header, rng)? {
        Value::Array(items) if rng.random() => drop(items.pop()),
        Value::Array(items) => items.push(items.choose(rng).cloned().unwrap_or(copy)),
        value => *value = copy,
    }
    parts.header = header.to_string();
    Some(())
}

fn change_numbers(parts: &mut Parts, rng: &mut ChaCha8Rng) -> Option<()> {
    let (_, numbers) = parts.tensors.values_mut().choose(rng)?;
    if rng.random() {
        let bytes = mutated(&Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes())));
        let changed = bytes.as_chunks().0.iter().map(|bytes| f64::from_le_bytes(*bytes));
        numbers.iter_mut().zip(changed).for_each(|(number, changed)| *number = changed);
    } else {
        let factor = [0.0, -1.0, 1e-160, 1e160, f64::MIN_POSITIVE, f64::MAX].choose(rng)?;
        numbers.iter_mut().for_each(|number| *number *= factor);
    }
    Some(())
}

fn change_shape(parts: &mut Parts, rng: &mut ChaCha8Rng) -> Option<()> {
    let (shape, numbers) = parts.tensors.values_mut().choose(rng)?;
    let axis = rng.random_range(0..=shape.len());
    match shape.get_mut(axis) {
        Some(length) => *length = length.checked_add_signed(*[-1, 1].choose(rng)?)?,
        None if rng.random() => shape.push(1),
        None => drop(shape.pop()),
    }
    // An empty tensor may claim any lengths, and must not be filled to them.
    let count = shape.iter().try_fold(1usize, |count, &length| count.checked_mul(length))?;
    numbers.resize(count.min(2 * numbers.len() + 1), 1.0);
    Some(())
}

use ftt_core::{CoreEvaluation, limits};

use crate::diagnostic::Result;
use crate::document::Item;
use crate::memory::memory_size;

/// The methods that a problem file can name. The first is the default.
pub const METHODS: &[&str] = &["spectral", "fttnn-sweep", "fttnn", "pinn", "drm"];

pub const KEYS: [&str; 11] = [
    "method",
    "tolerance",
    "seed",
    "max_rank",
    "memory_limit",
    "rank",
    "width",
    "adam_epochs",
    "lbfgs_epochs",
    "learning_rate",
    "evaluation",
];

/// A file's `[solver]` table. What is not given is left to the method.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    pub method: Option<String>,
    pub tolerance: Option<f64>,
    pub seed: Option<u64>,
    pub max_rank: Option<usize>,
    /// In bytes.
    pub memory_limit: Option<u64>,
    pub rank: Option<usize>,
    pub width: Option<usize>,
    pub adam_epochs: Option<usize>,
    pub lbfgs_epochs: Option<usize>,
    pub learning_rate: Option<f64>,
    pub evaluation: Option<CoreEvaluation>,
}

impl Settings {
    pub(crate) fn read(table: Item) -> Result<Self> {
        let [
            method,
            tolerance,
            seed,
            max_rank,
            memory_limit,
            rank,
            width,
            adam_epochs,
            lbfgs_epochs,
            learning_rate,
            evaluation,
        ] = table.fields(KEYS)?;
        let name = |item: Item| match item.string("a method's name in quotes")? {
            name if METHODS.contains(&name) => Ok(name.to_owned()),
            name => {
                Err(item.error(format!("unknown method `{name}`")).suggest(name, METHODS.iter().copied()))
            }
        };
        let count = |item: Option<Item>, least: usize, most: usize| {
            item.map(|item| item.count(least, most)).transpose()
        };
        let within = |item: Option<Item>, least: f64, below: f64| {
            let checked = |item: Item| {
                Some(item.number()?)
                    .filter(|number| (least..below).contains(number))
                    .ok_or_else(|| item.expected(&format!("at least {least:e} and below {below}")))
            };
            item.map(checked).transpose()
        };
        let bytes = |item: Item| {
            let text = item
                .string("")
                .map(str::to_owned)
                .or_else(|_| item.number().map(|number| number.to_string()));
            text.ok()
                .and_then(|text| memory_size(&text).ok())
                .ok_or_else(|| item.expected("an amount of memory, such as \"500MB\" or \"2GB\""))
        };
        let core_evaluation = |item: Item| {
            let choices = r#""nodes" or "direct""#;
            item.string(choices)?.parse().map_err(|_| item.expected(choices))
        };
        Ok(Self {
            method: method.map(name).transpose()?,
            tolerance: within(tolerance, 1e-15, 1.0)?,
            seed: count(seed, 0, (1u64 << 53).try_into().unwrap_or(usize::MAX))?.map(|seed| seed as u64),
            max_rank: count(max_rank, 1, limits::RANK)?,
            memory_limit: memory_limit.map(bytes).transpose()?,
            rank: count(rank, 1, limits::RANK)?,
            width: count(width, 1, limits::FEATURES)?,
            adam_epochs: count(adam_epochs, 0, limits::EPOCHS)?,
            lbfgs_epochs: count(lbfgs_epochs, 0, limits::EPOCHS)?,
            learning_rate: within(learning_rate, 1e-15, 1000.0)?,
            evaluation: evaluation.map(core_evaluation).transpose()?,
        })
    }
}

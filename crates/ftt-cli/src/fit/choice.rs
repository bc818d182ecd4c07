use crate::failure::{Failure, Result};
use crate::names::Names;

/// The columns that the user named, each by its name or its number from 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Choice<'a> {
    pub target: Option<&'a str>,
    /// Between commas.
    pub variables: Option<&'a str>,
}

/// A [`Choice`] as places in the table.
pub struct Places {
    pub target: Option<usize>,
    pub variables: Option<Vec<usize>>,
}

impl Choice<'_> {
    pub(super) fn find(self, header: &[String]) -> Result<Places> {
        let names = Names::new(header);
        let refused = |flag: &'static str| move |cause: String| Failure::new(format!("{flag}: {cause}"));
        let target =
            self.target.map(|wanted| names.find_or_count(wanted)).transpose().map_err(refused("--target"))?;
        let variables =
            self.variables.map(|list| find_list(&names, list)).transpose().map_err(refused("--variables"))?;
        let mut all: Vec<usize> = variables.iter().flatten().copied().chain(target).collect();
        all.sort_unstable();
        if let Some(pair) = all.windows(2).find(|pair| pair[0] == pair[1]) {
            let name = &header[pair[0]];
            return Err(Failure::new(format!("column {name} is named twice in --variables and --target")));
        }
        Ok(Places { target, variables })
    }
}

fn find_list(names: &Names, list: &str) -> std::result::Result<Vec<usize>, String> {
    let mut parts = list.split(',').peekable();
    let mut places = Vec::new();
    while let Some(part) = parts.next() {
        // A name may have a comma in it, as `T, K` does.
        let longer = parts.peek().and_then(|next| names.find(&format!("{part},{next}")).ok().flatten());
        places.push(longer.inspect(|_| _ = parts.next()).map_or_else(|| names.find_or_count(part), Ok)?);
    }
    Ok(places)
}

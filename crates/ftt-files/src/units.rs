//! Telling units from names.

/// The common ones. Prefixes are spelt out, since most pairs of letters would otherwise be a unit.
const UNITS: &str = "m km cm mm um µm μm nm Å in ft mi s ms us µs μs ns sec min h hr d yr kg g mg t lb \
    K C F °C °F ℃ degC degF ° deg rad N kN Nm Pa hPa kPa MPa GPa bar mbar atm psi J kJ MJ eV cal kcal \
    W mW kW MW Wh kWh V mV kV A mA Ω ohm Ohm S T Hz kHz MHz GHz rpm mol mmol M mM L l mL ml dB % ppm \
    USD EUR GBP $ € £ none unitless dimensionless meter metre second minute hour day year kelvin Kelvin \
    celsius Celsius degree percent";

/// A known unit, or a product of their powers, such as `kg/m^3` or `m s-1`.
fn is_unit(text: &str) -> bool {
    let is_known = |word: &str| UNITS.split(' ').any(|unit| unit == word);
    let is_factor = |word: &str| {
        is_known(word)
            || word.parse::<u8>().is_ok()
            || word.strip_suffix('s').is_some_and(|one| one.len() > 2 && is_known(one))
            // `m3` is a volume, but `V3` is a name.
            || word.strip_suffix(['2', '3']).is_some_and(|base| base.ends_with(['m', 's']) && is_known(base))
    };
    let mut words =
        text.split(|sign| "/*·. ^-⁻¹²³()".contains(sign)).filter(|word| !word.is_empty()).peekable();
    let is_quantity = text.starts_with(|sign: char| sign.is_ascii_digit()) && !text.starts_with("1/");
    words.peek().is_some() && !is_quantity && text.parse::<f64>().is_err() && words.all(is_factor)
}

/// In brackets, or a piece of a ruled line: nothing that could be a name.
pub fn is_no_name(cell: &str) -> bool {
    cell.starts_with(['(', '[']) || cell.chars().all(|sign| "-=:+".contains(sign))
}

/// Whether cells that stand under a line of names are their units.
pub fn are_units(cells: &[&str]) -> bool {
    let is_repeated = |at: usize| is_unit(cells[at]) && cells[..at].contains(&cells[at]);
    // A single letter is as often a name.
    let plain_units = cells.iter().filter(|cell| cell.len() > 1 && is_unit(cell)).count();
    cells.iter().all(|cell| is_no_name(cell) || *cell == "1" || is_unit(cell))
        || (0..cells.len()).any(is_repeated)
        || 2 * plain_units >= cells.len()
}

/// A name and its unit, from `T (K)`, `T [K]`, `T / K`, `T, K` or `T_K`.
pub fn split_unit(name: &str) -> (&str, Option<&str>) {
    let bracketed = || {
        let (bare, rest) = name.split_once(['(', '[', '{'])?;
        let (unit, after) = rest.rsplit_once([')', ']', '}'])?;
        // `x[1]` has an index, and COMSOL adds `@ t=0`.
        let is_index = !bare.ends_with(' ') && unit.parse::<usize>().is_ok();
        (!is_index && (after.is_empty() || after.trim_start().starts_with('@'))).then_some((bare, unit))
    };
    let appended = || {
        let mut cuts = name.match_indices(['/', ',', '_', ' ']).map(|(at, _)| (&name[..at], &name[at + 1..]));
        // `x/L` is a ratio.
        cuts.find(|(bare, unit)| is_unit(unit) && (*unit != "L" || bare.ends_with(' ')))
    };
    match bracketed().or_else(appended) {
        Some((bare, unit)) if !bare.trim().is_empty() => {
            (bare.trim(), Some(unit.trim_start_matches('/').trim()))
        }
        _ => (name, None),
    }
}

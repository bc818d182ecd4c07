//! Follows a refusal's fix, and the next one's, so that one message has all that a file needs.

use crate::advice;
use crate::diagnostic::{Diagnostic, Edit, Result};

/// Each fix costs a reading of the file, so a longer file, or one with more slips, gets only the first ones.
pub const LONGEST_MENDED: usize = 16 << 10;
const MOST_FIXES: usize = 24;

/// Of a file with more bytes than this, about a screenful, only the changed lines are shown.
const LONGEST_SHOWN: usize = 1500;

/// A file, after some fixes.
#[derive(Clone, Default)]
struct Draft {
    text: String,
    edits: Vec<Edit>,
    caveats: Vec<String>,
    fixes: usize,
    /// What is still wrong with it.
    fault: Option<Diagnostic>,
}

impl Draft {
    /// Where a place in the draft was in the file. One within a rewritten part goes to that part's start or end.
    fn original_place(&self, place: usize, is_end: bool) -> usize {
        self.edits.iter().rev().fold(place, |place, Edit { span, text }| match place {
            _ if place <= span.start => place,
            _ if place >= span.start + text.len() => place - text.len() + span.len(),
            _ if is_end => span.end,
            _ => span.start,
        })
    }

    fn shown(&self, original: &str) -> String {
        if self.text.len() <= LONGEST_SHOWN {
            return format!("the whole file, mended:\n{}", self.text.trim());
        }
        let is_changed = |line: &&str| *line == "[[face]]" || !original.lines().any(|old| old == *line);
        format!("the lines that change:\n{}", Vec::from_iter(self.text.lines().filter(is_changed)).join("\n"))
    }
}

/// Whether no rewriting can help.
pub fn is_out_of_scope(fault: &Diagnostic) -> bool {
    let causes = [
        "second order",
        "elliptic",
        "unstable",
        "undoes diffusion",
        "nonlinear",
        "complex",
        "several equations",
        "name `t`",
    ];
    let is_system = fault.message.ends_with("in a derivative")
        && fault.help.as_ref().is_some_and(|help| help.contains(advice::ONE_UNKNOWN));
    is_system || causes.iter().any(|cause| fault.message.contains(cause))
}

/// Applies fixes while there are any. A guess is kept only if it leads to a sound file.
fn mend(text: &str, first: &Diagnostic, read: impl Fn(&str) -> Result<()>) -> Draft {
    let mut draft = Draft { text: text.into(), fault: Some(first.clone()), ..Draft::default() };
    let mut before_guess = None;
    while draft.fixes < MOST_FIXES
        && let Some(mut fix) = draft.fault.as_ref().and_then(|fault| fault.fix.clone())
    {
        if fix.is_guess && before_guess.is_none() {
            before_guess = Some(draft.clone());
        }
        fix.edits.sort_by_key(|edit| std::cmp::Reverse((edit.span.start, edit.span.end)));
        for edit in fix.edits {
            draft.text.replace_range(edit.span.clone(), &edit.text);
            draft.edits.push(edit);
        }
        if !fix.caveat.is_empty() && !draft.caveats.contains(&fix.caveat) {
            draft.caveats.push(fix.caveat);
        }
        draft.fixes += 1;
        draft.fault = read(&draft.text).err();
    }
    before_guess.filter(|_| draft.fault.is_some()).unwrap_or(draft)
}

/// `first` is what `read` says of `text`.
pub fn explain(text: &str, first: Diagnostic, read: impl Fn(&str) -> Result<()>) -> Diagnostic {
    if text.len() > LONGEST_MENDED {
        return first;
    }
    let draft = mend(text, &first, read);
    if draft.fixes == 0 {
        return first;
    }
    if let Some(fault) = draft.fault.clone().filter(is_out_of_scope) {
        let span = fault.span.as_ref();
        let span =
            span.map(|span| draft.original_place(span.start, false)..draft.original_place(span.end, true));
        return Diagnostic { span, ..fault };
    }
    let mut lines = Vec::new();
    if draft.fixes == 1 && first.is_mended() {
        lines.extend(first.help.clone());
    } else {
        lines.extend(first.help.clone().filter(|_| !first.is_mended()));
        lines.extend(draft.caveats.iter().cloned());
        lines.push(draft.shown(text));
    }
    lines.extend(draft.fault.map(|fault| format!("\nafter that, this remains: {fault}")));
    first.help(lines.join("\n"))
}

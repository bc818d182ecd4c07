use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

pub type Result<T> = std::result::Result<T, Diagnostic>;
pub type Span = std::ops::Range<usize>;

/// What is wrong with a problem file, where, and how to mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    pub message: String,
    /// Bytes of the text.
    pub span: Option<Span>,
    pub help: Option<String>,
    pub(crate) fix: Option<Box<Fix>>,
}

/// What to write in place of some bytes of the file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Edit {
    pub span: Span,
    pub text: String,
}

/// Edits that do what a help says. They do not overlap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fix {
    pub edits: Vec<Edit>,
    /// What the reader should check in the result.
    pub caveat: String,
    /// Whether something else may as well be meant.
    pub is_guess: bool,
}

/// The one of `known` that `typed` may be a slip for: a third of its letters may differ.
pub fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.to_lowercase().chars().take(60).collect();
    let short = known.into_iter().filter(|name| name.len() < 200);
    let distances = short.map(|name| (strsim::damerau_levenshtein(&typed, &name.to_lowercase()), name));
    let (distance, name) = distances.min_by_key(|pair| pair.0)?;
    (distance <= (typed.chars().count() + 1) / 3).then_some(name)
}

impl Diagnostic {
    pub(crate) fn new(message: impl ToString) -> Self {
        Self { message: message.to_string(), span: None, help: None, fix: None }
    }

    pub(crate) fn at(span: &Span, message: impl ToString) -> Self {
        Self { span: Some(span.clone()), ..Self::new(message) }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), fix: None, ..self }
    }

    pub(crate) fn fix(self, fix: Fix) -> Self {
        Self { fix: Some(Box::new(fix)), ..self }
    }

    /// Whether the help is the formula as it should be written, which no guess at the cause improves on.
    pub(crate) fn is_mended(&self) -> bool {
        self.help.as_ref().is_some_and(|help| help.starts_with("write `"))
    }

    /// Suggests the nearest of `known`, or else lists the first of them.
    pub(crate) fn suggest<'a>(self, typed: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let known: Vec<_> = known.into_iter().collect();
        match nearest(typed, known.iter().copied()) {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None => self.help(format!("expected one of: {}", known[..known.len().min(24)].join(", "))),
        }
    }

    /// The message with the lines that it is about, as a compiler shows them.
    pub fn render(&self, path: &str, text: &str) -> String {
        let mut group = Group::with_title(Level::ERROR.primary_title(&self.message));
        let mut place = format!("in {path}");
        if let Some(span) = &self.span {
            let (start, end) =
                (text.floor_char_boundary(span.start), text.ceil_char_boundary(span.end.max(span.start)));
            let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
            let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
            // Only the first line, and of a long one only the part round the place.
            let from = line_start.max(text.floor_char_boundary(start.saturating_sub(90)));
            let to = line_end.min(text.floor_char_boundary(start + 110)).max(start);
            let line = 1 + text[..start].matches('\n').count();
            place = format!("{path}:{line}:{}", 1 + text[line_start..start].chars().count());
            let annotation = AnnotationKind::Primary.span(start - from..end.min(to) - from);
            group = group.element(Snippet::source(&text[from..to]).line_start(line).annotation(annotation));
        }
        let help = self.help.iter().map(|help| Level::HELP.message(help));
        let rendered = Renderer::plain().term_width(400).render(&[group.elements(help)]);
        let (title, rest) = rendered.split_once('\n').unwrap_or((&rendered, ""));
        format!("{title}\n --> {place}\n{rest}").trim_end().to_owned()
    }
}

impl std::fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            formatter,
            "{}{}",
            self.message,
            self.help.as_ref().map_or(String::new(), |help| format!(" ({help})"))
        )
    }
}

impl std::error::Error for Diagnostic {}

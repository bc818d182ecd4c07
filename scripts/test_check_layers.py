"""The layer guard, on small workspaces with deliberate faults."""

import tempfile
import unittest
from pathlib import Path

from check_layers import faults


def check(sources: dict[str, str], crates: dict[str, str] | None = None) -> str:
    """`sources` are the files of `quad`; `crates` gives other crates the rest of their manifests."""
    files = {"Cargo.toml": '[workspace]\nmembers = ["crates/*"]'}
    for name, rest in ({"quad": ""} | (crates or {})).items():
        files[f"crates/{name}/Cargo.toml"] = f'[package]\nname = "{name}"\n{rest}'
    files |= {f"crates/quad/src/{name}": text for name, text in sources.items()}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(text, encoding="utf-8")
        return "\n".join(faults(Path(folder)))


def with_b(code: str) -> str:
    """`a` imports from `b`, so any import of `a` in the code of `b` closes a circle."""
    return check(
        {
            "lib.rs": "mod a; mod b; pub use a::{A, A as Renamed, a}; pub use a::inner::*;",
            "a.rs": "use crate::b::B; pub struct A(B); pub fn a() {} pub mod inner { pub struct Deep; }",
            "b.rs": f"pub struct B;\n{code}",
        }
    )


class Modules(unittest.TestCase):
    def test_every_way_to_import_closes_a_circle(self) -> None:
        for code in [
            "use crate::a::A;",
            "use super::{a::{self as other}}; fn f() { other::a() }",
            "use crate::{b::B as C, a::{inner::Deep}};",
            "use crate::Renamed;",
            "use crate::Deep;",
            "use crate::a;",
            "use super::*; fn f(_: A) {}",
            "pub use crate::a::A;",
            "fn f() { use crate::A; }",
            "fn f<'x>(_: &'x u8) -> Vec<super::a::A> { vec![] }",
            "fn f() { let _ = ('\"', 0..crate::a::a(), '\"'); }",
            "macro_rules! m { () => { $crate::a::a() } }",
            "mod nested { fn f() { super::super::a::a() } }",
            '#[cfg(any(feature = "cuda", test))] use crate::A;',
            "#[cfg(not(test))] use crate::A;",
            "#[cfg(test)] mod tests {} use crate::A;",
            "struct S { #[cfg(test)] count: u8, a: crate::A }",
        ]:
            with self.subTest(code):
                report = with_b(code)
                self.assertIn("a -> b -> a", report)
                self.assertIn("crates/quad/src/a.rs:1: crate::b::B", report)
                self.assertIn("crates/quad/src/b.rs:2: ", report)

    def test_comments_strings_and_tests_do_not(self) -> None:
        for code in [
            "/// See [`crate::a::A`].",
            "/* /* nested */ crate::a::A */",
            'const S: &str = "\\" crate::a::A";',
            'const S: &str = r#"" crate::a::A ""#;',
            "#[cfg(test)] mod tests { use crate::a::A; }",
            "#[cfg(test)] mod file_that_is_not_read;",
            "#[cfg(all(unix, test))] impl<S, T> From<(S, T)> for crate::A {}",
            "#[test] #[ignore] fn f() { crate::a::a() }",
            "use super::*; fn f(a: B) { a.a(); }",
            "use other_crate::a::A;",
        ]:
            with self.subTest(code):
                self.assertEqual(with_b(code), "")

    def test_a_folder_stands_for_all_that_is_in_it(self) -> None:
        sources = {
            "lib.rs": "mod top;",
            "top/mod.rs": "mod a; mod b; mod c;",
            "top/a/mod.rs": "pub mod high; pub mod low;",
            "top/a/high.rs": "use crate::top::b::B;",
            "top/a/low.rs": "pub struct Low;",
            "top/b.rs": "pub struct B(super::c::C);",
            "top/c.rs": "pub struct C(super::a::low::Low);",
        }
        self.assertIn("top/mod.rs: a circle of imports: a -> b -> c -> a", check(sources))

    def test_a_parent_may_serve_its_children_or_use_them_but_not_both(self) -> None:
        serves = "pub struct Shared; macro_rules! shared { () => {} } mod a; pub use a::A;"
        for child in ["pub struct A(super::Shared);", "pub struct A; shared!();"]:
            self.assertEqual(check({"lib.rs": serves, "a.rs": child}), "")
            for use in ["fn f(_: A) {}", "fn f(_: a::A) {}", "use self::a::A as B;"]:
                with self.subTest(child=child, use=use):
                    self.assertIn("lib.rs -> a", check({"lib.rs": serves + use, "a.rs": child}))
                    self.assertEqual(check({"lib.rs": serves + use, "a.rs": "pub struct A;"}), "")


class Crates(unittest.TestCase):
    def test_dependencies_run_downward(self) -> None:
        for crate, section, dependency, is_allowed in [
            ("ftt-core", "dependencies", "ftt-train", True),
            ("ftt-cli", "dependencies", "ftt-plot", True),
            ("ftt-train", "dev-dependencies", "ftt-core", True),
            ("ftt-train", "dependencies", "ftt-core", False),
            ("ftt-train", "target.'cfg(unix)'.dependencies", "ftt-core", False),
            ("baselines", "dependencies", "ftt-formula", False),
            ("ftt-core", "dependencies", "ftt-plot", False),
            ("ftt-files", "build-dependencies", "ftt-core", False),
        ]:
            with self.subTest(crate=crate, section=section, dependency=dependency):
                report = check({}, {crate: f"[{section}]\n{dependency}.workspace = true", dependency: ""})
                self.assertEqual(f"{crate} depends on {dependency}" in report, not is_allowed)

    def test_a_new_crate_needs_a_layer(self) -> None:
        self.assertIn("ftt-new has no layer", check({}, {"ftt-new": ""}))


if __name__ == "__main__":
    unittest.main()

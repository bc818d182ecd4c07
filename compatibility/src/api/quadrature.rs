//! What `cargo doc` shows of `quad`.

use std::fmt::{Debug, Display};
use std::hash::Hash;

use quad::{Cuboid, Domain, Error, Interval, Rule, Side};

fn the_cuboid() {
    let _: fn(&[[f64; 2]]) -> Result<Cuboid, Error> = Cuboid::new;
    let _: fn(&Cuboid) -> &[Interval] = Cuboid::sides;
    let _: fn(&Cuboid, &[f64]) -> bool = Cuboid::contains;
    implements!(Cuboid: Send + Sync + Clone + Debug + PartialEq);
}

fn the_domain() {
    let _: fn(usize, f64, f64) -> Result<Domain, Error> = Domain::cube;
    let _: fn(&[[f64; 2]]) -> Result<Domain, Error> = Domain::cuboid;
    let _: fn(&[Cuboid]) -> Result<Domain, Error> = Domain::union;
    let _: fn(&Domain) -> usize = Domain::dimension;
    let _: fn(&Domain) -> &[Interval] = Domain::sides;
    let _: fn(&Domain) -> &Cuboid = Domain::bounds;
    let _: fn(&Domain) -> bool = Domain::is_box;
    let _: fn(&Domain, &[f64]) -> bool = Domain::contains;
    implements!(Domain: Send + Sync + Clone + Debug + PartialEq);
}

fn the_interval() {
    let _: fn(f64, f64) -> Result<Interval, Error> = Interval::new;
    let _: fn(Interval) -> f64 = Interval::lower;
    let _: fn(Interval) -> f64 = Interval::upper;
    let _: fn(Interval, Side) -> f64 = Interval::end;
    let _: fn(Interval) -> f64 = Interval::length;
    let _: fn(Interval, f64) -> f64 = Interval::at;
    let _: fn(Interval, f64) -> bool = Interval::contains;
    let _: fn(Interval, usize) -> Vec<f64> = Interval::breakpoints;
    implements!(Interval: Send + Sync + Clone + Copy + Debug + PartialEq);
}

fn the_side(value: Side) {
    let _: Side = Side::Lower;
    let _: Side = Side::Upper;
    let (Side::Lower | Side::Upper) = value;
    let _: [Side; 2] = Side::BOTH;
    let _: fn(Side) -> f64 = Side::normal;
    implements!(Side: Send + Sync + Clone + Copy + Debug + PartialEq + Eq + Hash);
}

fn the_rule() {
    let _: fn(&[f64], usize) -> Rule = Rule::composite;
    let _: fn(Interval, usize, usize) -> Rule = Rule::uniform;
    let _: fn(&Rule) -> &[f64] = Rule::nodes;
    let _: fn(&Rule) -> &[f64] = Rule::weights;
    fn integrate(this: &Rule, integrand: impl Fn(f64) -> f64) -> f64 {
        Rule::integrate(this, integrand)
    }
    implements!(Rule: Send + Sync + Clone + Debug + PartialEq);
}

fn the_error() {
    let _: fn(f64, f64) -> Error = Error::NotAnInterval;
    let _: fn(f64, f64) -> Error = Error::BadlyScaled;
    let _: Error = Error::Empty;
    let _ = |index: usize, found: usize, expected: usize| Error::MixedDimensions { index, found, expected };
    let _: fn(usize) -> Error = Error::TooManyBoxes;
    implements!(Error: Send + Sync + Clone + Debug + PartialEq + std::error::Error + Display);
}

fn reexported_by_ftt_core(cuboid: Cuboid, domain: Domain, error: Error, interval: Interval, side: Side) {
    let _: ftt_core::Cuboid = cuboid;
    let _: ftt_core::Domain = domain;
    let _: ftt_core::DomainError = error;
    let _: ftt_core::Interval = interval;
    let _: ftt_core::Side = side;
}

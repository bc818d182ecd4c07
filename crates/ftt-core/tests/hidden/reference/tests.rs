//! The references against closed forms and published values.

use std::f64::consts::{PI, TAU};

use super::series::{CoolingBox, hot_side};
use super::{Cloud, End, Line, Mark, Rule, fourier, graded, transfer};
use crate::formula::x;

#[track_caller]
fn assert_close(got: f64, want: f64, tolerance: f64) {
    assert!((got / want - 1.0).abs() <= tolerance, "{got:e} for {want:e}");
}

#[test]
fn a_line_resolves_layers_of_reaction_and_convection() {
    let mut line = Line::plain([0.0, 1.0]);
    line.mark_ends(1e-5);
    let skin = Line {
        diffusion: 1e-10.into(),
        reaction: 1.0.into(),
        source: 1.0.into(),
        conditions: [End::Flux { reaction: 1e5, flux: 3e5 }, End::INSULATED],
        ..line.clone()
    }
    .solve(2);
    let outflow = Line { diffusion: 1e-5.into(), drift: (-1.0).into(), source: 1.0.into(), ..line }.solve(2);
    for at in [3e-6, 4e-5, 0.3] {
        assert_close(skin(at), 1.0 + (-1e5 * at).exp(), 1e-11);
        assert_close(outflow(at), 1.0 - at - (-1e5 * at).exp(), 1e-10);
    }
}

#[test]
fn a_line_keeps_its_digits_when_ill_conditioned() {
    let mut line = Line { source: 1.0.into(), ..Line::plain([-1.0, 1.0]) };
    line.mark(0.0, 1e-10);
    // The exit time of an Ornstein-Uhlenbeck process is z ₂F₂(1, 1; 3/2, 2; z), with z = 1 / 2ε.
    let z = 20.0;
    let terms = (0..200).map(f64::from).scan(z, |term, n| {
        let current = *term;
        *term *= z * (n + 1.0) / ((n + 1.5) * (n + 2.0));
        Some(current)
    });
    let exit = Line { diffusion: (0.5 / z).into(), drift: x(0), ..line.clone() };
    assert_close(exit.solve(2)(0.0), terms.sum(), 1e-11);

    line.diffusion = x(0).if_negative(1.0, 1e12);
    line.conditions[1] = End::INSULATED;
    assert_close(line.solve(1)(0.5), 1.5, 1e-11);
}

#[test]
fn a_line_finds_the_eigenvalues_of_walls_weights_and_atoms() {
    let mut well = Line { reaction: (x(0).pow(2.0) - 1.0).if_negative(0.0, 1e9), ..Line::plain([-2.0, 2.0]) };
    well.mark(-1.0, 3e-5);
    well.mark(1.0, 3e-5);
    let k = well.eigenvalues(1, 1, 0)[0].sqrt();
    assert_close(k + (k / 1e9f64.sqrt()).asin(), PI / 2.0, 1e-11);

    let hermite = Line { diffusion: x(0).bump(1.0), weight: x(0).bump(1.0), ..Line::plain([-7.0, 7.0]) };
    let levels = hermite.eigenvalues(2, 3, 1);
    assert!(levels[0].abs() < 1e-12);
    assert_close(levels[2], 4.0, 1e-11);
    assert_close(levels[3], 6.0, 1e-2);

    let hydrogen = Line { reaction: 6.0 / x(0).pow(2.0) - 2.0 / x(0), ..Line::plain([0.0, 200.0]) };
    assert_close(hydrogen.eigenvalues(2, 2, 0)[1], -1.0 / 16.0, 1e-11);

    // A massless part is a spring: k tan(k) = 1.
    let string = Line { weight: (x(0).pow(2.0) - 1.0).if_negative(1.0, 0.0), ..Line::plain([-2.0, 2.0]) };
    let k = string.eigenvalues(1, 1, 0)[0].sqrt();
    assert_close(k * k.tan(), 1.0, 1e-11);
}

#[test]
fn collocation_solves_a_damped_oscillator() {
    let line = Line {
        drift: (-1.0).into(),
        reaction: (-1.0).into(),
        source: -1.0 * x(0).cos(),
        ..Line::plain([1.0, 1.0 + TAU])
    };
    assert_close(fourier::solve(&line, 8)(2.0), 2f64.sin(), 1e-13);
}

#[test]
fn the_cooling_box_matches_a_slab_and_a_square() {
    let slab = CoolingBox::new(&[2.0], 1e4, 0.25);
    assert_close(slab.load_values(&[vec![0.01]])[0], 1e-4 * (1.0 - (-1f64).exp()), 1e-12);
    assert_close(slab.load_mean(), 1e-4 * 0.99, 1e-12);
    assert_close(CoolingBox::new(&[1.0], 0.0, 0.25).load_root_mean_square(), 120f64.powf(-0.5), 1e-12);
    let square = CoolingBox::new(&[1.0, 1.0], 0.0, 0.25);
    assert_close(square.load_values(&[vec![0.5], vec![0.5]])[0], 0.0736713532815, 1e-11);
    assert_close(CoolingBox::new(&[3.0; 3], 0.0, 0.25).hot_face_mean(1), 1.0 / 6.0, 1e-12);
}

#[test]
fn four_hot_sides_add_up_to_one_and_agree_with_the_cooling_box() {
    let (along, away, depth) = (0.2, 0.1, 0.4);
    let long_sides = hot_side(along, away, depth) + hot_side(along, depth - away, depth);
    let short_side = |distance: f64| hot_side(away / depth, distance / depth, 1.0 / depth);
    assert_close(long_sides + short_side(along) + short_side(1.0 - along), 1.0, 1e-13);

    let rules = [1.0, depth].map(|length| {
        Rule::composite(&graded([0.0, length], 4, &[0.0, length].map(|at| Mark { at, width: 1e-5 }), 3.0), 8)
    });
    let cloud = Cloud::product(&rules);
    let mean = cloud.mean(cloud.each_point().map(|point| hot_side(point[0], point[1], depth)));
    assert_close(mean, CoolingBox::new(&[1.0, depth], 0.0, 0.25).hot_face_mean(1), 1e-9);
}

#[test]
fn coupled_gaussians_have_their_determinants() {
    let rule = Rule::composite(&graded([-9.0, 9.0], 12, &[], 2.0), 12);
    let site = |at: f64| (-at * at).exp();
    let uncoupled = (PI.sqrt() / 18.0).powi(3);
    // The path on three nodes has the Laplacian eigenvalues 0, 1 and 3.
    let chain = transfer::chain_mean(&rule, 3, site, |from, to| (-(from - to).powi(2)).exp());
    assert_close(chain, uncoupled / 8f64.sqrt(), 1e-11);
    assert_close(transfer::mean_field_mean(&rule, 3, site, 0.1), uncoupled / 0.7f64.sqrt(), 1e-11);
}

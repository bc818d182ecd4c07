use ftt_core::{Domain, Error, Method, Problem, Status, Sweeps, laplace, unknown};

fn main() -> Result<(), Error> {
    let (cube, u) = (Domain::cube(10, 0.0, 1.0)?, unknown(10));
    let problem = Problem::new(cube, -0.5 * laplace(&u), 1.0)?;
    let solution = Sweeps::spectral(1e-6).solve(&problem)?;
    assert_eq!(solution.status(), Status::Converged);

    let centre = solution.function().at(&[0.5; 10])?;
    assert!(centre.trusted && (centre.value - 0.060033).abs() < 1e-6);
    println!("From the centre it takes {:.6}.", centre.value);
    Ok(())
}
